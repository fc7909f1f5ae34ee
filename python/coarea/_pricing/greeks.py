"""The entry points of the pricing engine."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, Unpack, overload

from coarea import _core
from coarea._arguments import Seed, choice, is_sequence, path_count, real, seed_value
from coarea._arrays import items, reals
from coarea._dates import Date
from coarea._pricing.book import jobs_of
from coarea._pricing.contracts.payoff import Contract
from coarea._pricing.greek_table import GREEKS
from coarea._pricing.job import Job, Settings
from coarea._pricing.market.model import Model
from coarea._pricing.results.results import Greeks, GreeksTable
from coarea._pricing.valuation import Asset, Valuation
from coarea._running import run, run_each, threads_for
from coarea._warnings import warn

_native = _core.greeks
_NAMES = tuple(GREEKS)
_MAX_ROWS = 100_000
_DEFAULT_GREEKS = ("price", "delta", "gamma", "vega", "rho", "theta")

Method: TypeAlias = Literal["auto", "sampled", "cov", "cmc", "lr", "bump"]
Sampler: TypeAlias = Literal["auto", "random", "sobol"]
Normaliser: TypeAlias = Literal["auto", "quadrature"]


class Options(TypedDict, total=False):
    which: str | Iterable[str] | None
    method: Method
    sampler: Sampler
    paths: float | None
    rtol: float | None
    atol: float | None
    seed: Seed
    threads: int | None
    executor: Any
    progress: bool
    normaliser: Normaliser
    today: Date | None
    fixings: Any


@overload
def greeks(model: Model, contract: Contract, **options: Unpack[Options]) -> Greeks: ...
@overload
def greeks(
    model: Model, contract: Iterable[Contract], **options: Unpack[Options]
) -> GreeksTable: ...
def greeks(
    model: Model,
    contract: Contract | Iterable[Contract],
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
    contract : Contract or sequence of Contract
        A sequence gives a table with a row for each, all from the same seed, and their total.
    which : str or sequence of str, optional
        By default price, delta, gamma, vega, rho and theta. The others are theta_maturity,
        vega_buckets, rho_buckets, dividend_buckets, correlation and delta_sticky_strike. They are
        per unit of volatility, rate or correlation, and per year.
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
    fixings : Series, DataFrame or mapping, optional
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
    _require("model", model, Model)
    settings = _settings(
        executor, which, method, sampler, paths, rtol, atol, seed, threads, normaliser
    )
    valuation = Valuation.under(model, today)
    if not isinstance(contract, Contract) and is_sequence(contract):
        trades = [_require("contract", x, Contract) for x in items("contract", contract, _MAX_ROWS)]
        jobs = jobs_of(model, trades, valuation, fixings, settings)
        return _run_table("contract", jobs, None, executor, progress)
    (job,) = jobs_of(
        model, [_require("contract", contract, Contract)], valuation, fixings, settings
    )
    result = run(job, executor, progress)
    warn(result.warnings)
    return result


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
    _require("model", model, Model)
    _require("contract", contract, Contract)
    executor, progress = options.pop("executor", None), options.pop("progress", False)
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"ladder() got an unexpected keyword argument {unknown.pop()!r}")
    valuation = Valuation.under(model, options.pop("today", None))
    fixings = options.pop("fixings", None)
    settings = _settings(executor, **dict(options))
    index = valuation.asset(asset)
    levels = reals("spots", spots, _MAX_ROWS)
    (job,) = jobs_of(model, [contract], valuation, fixings, settings)
    jobs = [job.at_spot(spot, index) for spot in levels]
    return _run_table("spots", jobs, levels, executor, progress)


def _require(name: str, value: object, kind: type) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a coarea {kind.__name__}, got {value!r}")
    return value


def _settings(
    executor: Any,
    which: object = None,
    method: object = "auto",
    sampler: object = "auto",
    paths: object = None,
    rtol: object = None,
    atol: object = None,
    seed: object = None,
    threads: object = None,
    normaliser: object = "auto",
) -> Settings:
    names: tuple[str, ...] = _DEFAULT_GREEKS
    if which is not None:
        asked = items("which", which, 100) if is_sequence(which) else (which,)
        names = tuple([choice("which", name, _NAMES) for name in asked])
    return Settings(
        which=names,
        method=choice("method", method, _native.methods),
        sampler=choice("sampler", sampler, _native.samplers),
        paths=None if paths is None else path_count(paths),
        rtol=None if rtol is None else real("rtol", rtol),
        atol=None if atol is None else real("atol", atol),
        seed=seed_value(seed),
        threads=threads_for(threads, executor),
        normaliser=choice("normaliser", normaliser, _native.normalisers),
    )


def _run_table(
    name: str, jobs: Sequence[Job], spots: tuple[float, ...] | None, executor: Any, progress: bool
) -> GreeksTable:
    if not jobs:
        raise ValueError(f"{name} must have at least one item, got none")

    def tabulate(rows: Sequence[Greeks]) -> GreeksTable:
        return GreeksTable(tuple(rows), spots and spots[: len(rows)])

    table = run_each(jobs, tabulate, executor, progress)
    warn(table._warnings())
    return table
