"""The entry points of the pricing engine."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack, overload

from coarea._arguments import Seed
from coarea._arrays import reals
from coarea._dates import Date
from coarea._labels import doubts
from coarea._pricing.book import MAX_ROWS, Book, prepared, require, run_book, with_source
from coarea._pricing.contracts.history import History
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.market.model import Model
from coarea._pricing.options import Method, Normaliser, Options, Sampler, read_sampling, settings_of
from coarea._pricing.results.results import Greeks
from coarea._pricing.results.table import GreeksTable
from coarea._pricing.valuation import Asset, Valuation
from coarea._running import interruptible, run, run_each
from coarea._warnings import warn


@overload
def greeks(model: Model, contract: Contract, **options: Unpack[Options]) -> Greeks: ...
@overload
def greeks(
    model: Model, contract: Iterable[Contract] | Mapping[Any, Contract], **options: Unpack[Options]
) -> GreeksTable: ...
@interruptible
def greeks(
    model: Model,
    contract: Contract | Iterable[Contract] | Mapping[Any, Contract],
    *,
    which: str | Iterable[str] | None = None,
    method: Method = "auto",
    sampler: Sampler = "auto",
    paths: float | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool = False,
    normaliser: Normaliser = "auto",
    today: Date | None = None,
    fixings: Any = None,
) -> Greeks | GreeksTable:
    """The price and Greeks of a contract, each with a standard error, from one pass.

    Parameters
    ----------
    model : Model
        The market, such as `BlackScholes` or `LocalVolatility`.
    contract : Contract, or a sequence, mapping or Series of them
        Several make a book: a table with a row for each, all from the same seed, and their total.
        The keys of a mapping or the index of a Series name the rows.
    which : str or sequence of str, optional
        By default price, delta, gamma, vega, rho and theta. The others are theta_maturity,
        vega_buckets, rho_buckets, dividend_buckets, correlation, delta_sticky_strike,
        gamma_sticky_strike, theta_sticky_strike, cash_flows and last_payment. Derivatives are per
        unit of volatility, rate or correlation, and per year.
    method : {"auto", "sampled", "cov", "cmc", "lr", "bump"}, default "auto"
        The default aims fibres at the contract's conditions, or integrates whole paths where it
        can. ``"sampled"`` never does the latter, and so gives a second opinion. ``"cov"`` is Feng
        and Liu's estimator; the rest are conditional Monte Carlo, likelihood ratios and (biased)
        bumps.
    sampler : {"auto", "random", "sobol"}, default "auto"
        Pseudo-random or scrambled Sobol points; the default takes the better for the method.
    paths : int, optional
        By default 100,000. With a tolerance it is the cap, by default 2²³.
    rtol, atol : float, optional
        Run until every standard error is at most ``max(atol, rtol × |value|)``. For buckets and
        correlation, the value is the largest of them.
    seed : int, optional
        Or anything else that seeds ``numpy.random.default_rng``. By default, fresh entropy. The
        result records the integer that reproduces it.
    threads : int, optional
        By default OpenMP's limit, or 1 for each task of an executor. It never changes the result.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Shares out the paths of one contract, or the trades of a list.
    progress : bool, default False
        Show a tqdm bar.
    normaliser : {"auto", "quadrature"}, default "auto"
        ``"quadrature"`` makes ``"cov"`` integrate the density by Gauss–Kronrod.
    today : date, optional
        The day or moment of valuation, needed where any time is a date. Years are Actual/365.
    fixings : Series, DataFrame, mapping or path, optional
        Past prices by date, with a column for each asset. The contract takes those that it reads.

    Returns
    -------
    Greeks or GreeksTable

    Raises
    ------
    Interrupted
        On Ctrl-C. It is a KeyboardInterrupt whose ``partial`` is the estimate so far.

    Warns
    -----
    AccuracyWarning
        Where an error bar is not credible, or the tolerance is not met at the cap.

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.BlackScholes(spot=100, rate=0.05, vol=0.3)
    >>> option = ca.AsianDigital(strike=100, maturity=1.0, monitoring=100)
    >>> round(ca.greeks(model, option, seed=1).delta.value, 6)
    0.021742

    The day before a note's last coupon is paid, with its price already fixed:

    >>> coupon = ca.pay(5, at="2026-07-03", when=ca.price("2026-06-30") >= 100)
    >>> g = ca.greeks(model, coupon, today="2026-07-02", fixings={"2026-06-30": 104.2})
    >>> round(g.price.value, 4)
    4.9993
    """
    require("model", model, Model)
    settings = settings_of(
        executor, which, method, sampler, paths, rtol, atol, seed, threads, normaliser
    )
    book = Book.of("contract", contract)
    jobs = prepared(model, book, Valuation.under(model, today), History(fixings), settings).jobs
    if book.is_one:
        result = run(jobs[0], executor, progress, lambda x: with_source(x, model, book.trades[0]))
        warn(result.warnings)
        return result

    def tabulate(rows: Sequence[Greeks]) -> GreeksTable:
        done = tuple(with_source(row, model, x) for row, x in zip(rows, book.trades, strict=False))
        return GreeksTable(done, names=book.names and book.names[: len(rows)])

    table = run_book(book, jobs, tabulate, executor, progress)
    warn(table._warnings())
    return table


@interruptible
def ladder(
    model: Model,
    contract: Contract,
    spots: Iterable[float],
    *,
    asset: Asset = None,
    **options: Unpack[Options],
) -> GreeksTable:
    """The Greeks at each of several spots of one asset, on common random numbers.

    Parameters
    ----------
    model : Model
        The market, in which one spot is replaced.
    contract : Contract
        Its strikes, barriers and past fixings stay put.
    spots : sequence of float
        The prices to try, up to 100,000.
    asset : int or str, optional
        The label or position of the asset that moves. By default the first.
    **options
        Those of `greeks`.

    Returns
    -------
    GreeksTable

    Examples
    --------
    >>> import coarea as ca
    >>> model = ca.BlackScholes(spot=100, rate=0.05, vol=0.3)
    >>> table = ca.ladder(model, ca.Digital(100, 1.0), [90, 100, 110], seed=1)
    >>> table.price.value.round(4)
    array([0.351 , 0.4819, 0.6002])
    """
    require("model", model, Model)
    book = Book.of("contract", require("contract", contract, Contract))
    valuation = Valuation.under(model, options.pop("today", None))
    history, which = History(options.pop("fixings", None)), options.pop("which", None)
    settings, executor, progress = read_sampling("ladder", options, which)
    index, levels = valuation.asset(asset), reals("spots", spots, MAX_ROWS)
    if not levels:
        raise ValueError("spots must have at least one item, got none")
    (job,) = prepared(model, book, valuation, history, settings).jobs

    def tabulate(rows: Sequence[Greeks]) -> GreeksTable:
        done = tuple(with_source(row, model, contract) for row in rows)
        return GreeksTable(done, levels[: len(rows)])

    table = run_each([job.at_spot(spot, index) for spot in levels], tabulate, executor, progress)
    warn(doubts(asset, valuation.assets or ()) + table._warnings())
    return table
