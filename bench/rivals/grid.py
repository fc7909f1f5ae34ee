"""Finite differences for an autocallable on up to three assets, by the C++ of bench/grid.

It takes nothing from coarea but the local volatility. Its adjoint ends at that, and refits to moved
quotes take it from there to the vega map. Rates and yields are flat.
"""

import dataclasses
import functools
import itertools
import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import coarea as ca

from . import built
from .mesh import Axis

_QUOTE_BUMP, _RATE_BUMP = 1e-7, 1e-7
_LOWEST, _HIGHEST = -5.0, 3.0
#: The mesh goes a deviation past the knock-in, unless that is beyond so many deviations.
_UNREACHABLE = -7
#: At 0 a coarse mesh blurs a high correlation, and at 1 it leaves the shortest waves undamped.
_SHARED = 0.8


class Size(NamedTuple):
    nodes: int
    #: Up to the first fixing, which makes gamma; the k-th takes 1 / √k of them.
    steps: int
    second_order: bool = True
    #: How many deviations the mesh spans to each side.
    span: float = 4.0
    #: How strongly its nodes crowd around the knock-in, beside the spot.
    crowding: float = 0.7
    #: The least steps from one look at the knock-in to the next. With 0, a step may span many.
    steps_a_look: int = 0


@dataclass(frozen=True)
class Asset:
    spot: float
    rate: float
    dividend: float
    vol: Any

    @classmethod
    def all_of(cls, model: Any) -> list["Asset"]:
        def each(value: Any) -> Any:
            return value if isinstance(value, tuple) else [value] * np.size(model.spot)

        fields = (model.spot, model.rate, model.dividend, model.vol)
        return [cls(*values) for values in zip(*map(each, fields), strict=True)]

    @property
    def quoted(self) -> bool:
        return isinstance(self.vol, ca.VolSurface)

    def log_forward(self, time: Any) -> Any:
        return math.log(self.spot) + (self.rate - self.dividend) * time

    def changes(self) -> list[float]:
        """The times at which its local volatility changes."""
        return [end for end, *_ in _fitted(self)._fits[0].stored()][:-1] if self.quoted else []

    def log_vols(self, times: Any, x: Any) -> Any:
        if not self.quoted:
            return np.full((len(times), len(x)), math.log(self.vol))
        times = np.asarray(times)[:, None]
        return np.log(_fitted(self).local_vol(times, np.exp(self.log_forward(times) + x)))

    def bumped(self) -> list["Asset"]:
        """With each quote raised in turn."""
        if not self.quoted:
            return [dataclasses.replace(self, vol=self.vol + _QUOTE_BUMP)]
        rows = self.vol.vols + _QUOTE_BUMP * np.eye(len(self.vol.vols))
        surfaces = (dataclasses.replace(self.vol, vols=row) for row in rows)
        return [dataclasses.replace(self, vol=surface) for surface in surfaces]


@functools.cache
def _fitted(asset: Asset) -> ca.LocalVolatility:
    with warnings.catch_warnings(action="ignore", category=ca.AccuracyWarning):
        return ca.LocalVolatility(asset.spot, asset.rate, asset.vol, asset.dividend)


_bumped = functools.cache(Asset.bumped)


def _dates(schedule: Any, maturity: float) -> Any:
    if isinstance(schedule, int):
        schedule = maturity * np.arange(1, schedule + 1) / schedule
    return np.round(schedule, 11)


class _Numbering(dict):
    def __missing__(self, key: Any) -> int:
        return self.setdefault(key, len(self))


class Grid:
    """All that precedes the solver's call: the mesh, the masks, the payoff and the moves."""

    def __init__(self, model: Any, note: ca.Autocallable, size: Size) -> None:
        self.note, self.size, self.assets = note, size, Asset.all_of(model)
        count = len(self.assets)
        self.correlation = np.ones((count, count)) * getattr(model, "correlation", 1)
        np.fill_diagonal(self.correlation, 1)
        self.log_references = np.log(np.atleast_1d(note.reference))
        self.fixings = _dates(note.monitoring, note.maturity)
        self.maturity = self.fixings[-1]
        self.watches = _dates(note.knock_in_monitoring or [self.maturity], note.maturity)
        assert self.watches[-1] == self.maturity
        self.call_levels = np.broadcast_to(note.call_levels, self.fixings.shape)
        self.coupon_levels = np.minimum(note.coupon_level, self.call_levels)
        changes = _dates([t for asset in self.assets for t in asset.changes()], 0)
        self.piece_ends = np.union1d(changes[changes < self.maturity], [self.maturity])
        self.piece_times = self.piece_ends - np.diff(self.piece_ends, prepend=0) / 2
        self.axes = [self._axis(a) for a in range(count)]
        self.problem = self._problem()

    def _level(self, a: int, level: Any, time: Any) -> Any:
        return np.log(level) + self.log_references[a] - self.assets[a].log_forward(time)

    def _axis(self, a: int) -> Axis:
        asset, root = self.assets[a], math.sqrt(self.maturity)
        x = np.linspace(_LOWEST, _HIGHEST, 801)
        variances = np.exp(2 * asset.log_vols(self.piece_times, x))
        vols = np.average(variances, 0, np.diff(self.piece_ends, prepend=0)) ** 0.5
        deviations = np.cumsum(np.gradient(x) / vols) / root
        deviations -= np.interp(0, x, deviations)
        vol = np.interp(0, x, vols)
        ends = np.array([-self.size.span - vol * root / 2, self.size.span])
        barrier = self._level(a, self.note.knock_in, self.watches[[0, -1]])
        if (reach := np.interp(barrier.min(), x, deviations) - 1) > _UNREACHABLE:
            ends[0] = min(ends[0], reach)
        # The mesh must hold the law on the first date at which anything can happen.
        first = min(
            self.fixings[0],
            min(asset.vol.expiries) / 4 if asset.quoted else math.inf,
            max(self.watches[0], (barrier[0] / vol / 2) ** 2),
        )
        width = math.hypot(vol * root / (4 if len(self.watches) > 1 else 2), np.ptp(barrier) / 2)
        crowds = [(0, vol * first**0.5, 1), (barrier.mean(), width, self.size.crowding)]
        return Axis(self.size.nodes, *np.interp(ends, deviations, x), crowds)

    def _masks(self, levels: Any, times: Any) -> Any:
        """By level, asset and node."""
        rows = [axis.above(self._level(a, levels, times)) for a, axis in enumerate(self.axes)]
        return np.stack(rows, axis=1)

    def _above(self, levels: Any, weights: Any = (1.0,)) -> Any:
        """A weighted sum of the indicators that the worst performance ends above each level."""
        *others, last = self._masks(np.atleast_1d(levels), self.maturity).swapaxes(0, 1)
        product = np.array(weights)[:, None]
        for mask in others:
            product = (product[:, :, None] * mask[:, None]).reshape(len(mask), -1)
        return (product.T @ last).ravel()

    def _loss(self, level: float) -> Any:
        """Below a level. The worst performance is the integral of its own indicators."""
        level = min(level, self.note.strike, self.call_levels[-1])
        knots = [axis.x - self._level(a, 1, self.maturity) for a, axis in enumerate(self.axes)]
        knots = np.exp(np.hstack(knots))
        knots = np.unique(np.minimum([*knots.min() * np.linspace(0, 1, 8), *knots, level], level))
        points, weights = np.polynomial.legendre.leggauss(3)
        half = np.diff(knots)[:, None] / 2
        capped = self._above(
            (knots[:-1, None] + half * (1 + points)).ravel(), (half * weights).ravel()
        )
        above = self._above(level)
        return 1 - above - (capped - level * above) / self.note.strike

    def _terminal(self) -> list[Any]:
        note, called = self.note, self.call_levels[-1]
        earned = self._above(self.coupon_levels[-1])
        unharmed = self._above(min(note.knock_in, called)) - self._above(called)
        extra = note.maturity_coupon * unharmed - self._loss(note.knock_in)
        base, arrears = 1 + note.coupon * earned, [earned] * note.memory
        if len(self.watches) == 1:
            return [base + extra, *arrears]
        loss = self._loss(math.inf)
        return [base - loss, *arrears, extra + loss]

    def _cuts(self, start: float, end: float) -> Any:
        """Both ends, each as the look that it may be, and the looks between them."""
        ends = [
            self.watches[np.abs(self.watches - t) < 1e-9].max(initial=0) or t for t in (start, end)
        ]
        return np.union1d(ends, self.watches[(self.watches > ends[0]) & (self.watches < ends[1])])

    def _step_ends(self, start: float, end: float) -> Any:
        cuts = self._cuts(start, end)
        period, days = np.diff(self.fixings, prepend=0).max(), len(cuts) - 1
        steps = self.size.steps / (1 + np.searchsorted(self.fixings, end)) ** 0.5
        count = math.ceil(steps * (end - start) / min(period, end) - 1e-6)
        count = max(count, 1, days * self.size.steps_a_look)
        if count < days:
            return cuts[np.linspace(0, days, count + 1).round().astype(int)]
        places = np.linspace(0, days, days * math.ceil(count / days) + 1)
        return np.interp(places, np.arange(days + 1), cuts)

    def _middle(self, start: float, end: float) -> float:
        """Between two looks at the knock-in: mixed terms just beside one see its raw jump."""
        cuts = self._cuts(start, end)
        return cuts[len(cuts) // 2 - 1 :][:2].mean()

    def _moves(self, kind: Any) -> dict[str, Any]:
        """Between mixed terms each asset moves alone, so its days there make one matrix."""
        exponentials, chains, moves = _Numbering(), _Numbering(), []
        count = len(self.fixings)
        masks = {time: 2 * count + i for i, time in enumerate(self.watches)}
        plain, watched = [], []

        def factor(piece: int, start: float, end: float) -> int:
            return exponentials[piece, round(end - start, 9)]

        def diffuse(piece: int, start: float, end: float) -> None:
            plain.append((None, factor(piece, start, end)))
            spans = itertools.pairwise(self._cuts(start, end))
            watched.extend((masks.get(early), factor(piece, early, late)) for early, late in spans)

        def then(*move: Any) -> None:
            moves.append((kind.diffuse, chains[tuple(plain)], chains[tuple(watched)], 0))
            moves.append(move)
            plain.clear()
            watched.clear()

        for start, end in itertools.pairwise(np.union1d(self.fixings, [0, *self.piece_ends])):
            piece = np.searchsorted(self.piece_ends, end)
            if len(self.assets) == 1:
                diffuse(piece, start, end)
            else:
                for early, late in itertools.pairwise(self._step_ends(start, end)):
                    middle = self._middle(early, late)
                    diffuse(piece, early, middle)
                    then(kind.mix, piece, 0, late - early)
                    diffuse(piece, middle, late)
            for k in np.flatnonzero(self.fixings == end):
                then(kind.fix, k, count + k, self._discounted(end))
        return {"exponentials": [*exponentials], "chains": [*chains], "moves": moves[-2::-1]}

    def _discounted(self, time: float) -> float:
        return self.note.notional * math.exp(-self.assets[0].rate * time)

    def _log_vols(self, a: int, asset: Asset) -> Any:
        """Averaged onto the nodes, since a quote may move less than one cell of them."""
        return asset.log_vols(self.piece_times, self.axes[a].samples) @ self.axes[a].averages.T

    def _curvature(self, a: int) -> Any:
        """Variance that other assets explain takes the mixed terms' difference, twice. Their
        errors then cancel across the diagonal, where highly correlated assets barely diffuse."""
        axis, shared = self.axes[a], _SHARED * (1 - 1 / np.linalg.inv(self.correlation)[a, a])
        return (1 - shared) * axis.curvature + shared * (axis.slope @ axis.slope - axis.slope) / 2

    def _problem(self) -> Any:
        compiled = built.module(f"_grid_{ca.instruction_set()}", "_grid")
        levels = [self.coupon_levels, self.call_levels, [self.note.knock_in] * len(self.watches)]
        times = [self.fixings, self.fixings, self.watches]
        return compiled.Problem(
            axes=len(self.axes),
            nodes=self.size.nodes,
            slope=[axis.slope for axis in self.axes],
            curvature=[self._curvature(a) for a in range(len(self.axes))],
            vols=np.exp(np.stack([self._log_vols(*a) for a in enumerate(self.assets)], axis=1)),
            correlation=self.correlation,
            masks=self._masks(np.hstack(levels), np.hstack(times)),
            terminal=self._discounted(self.maturity) * np.array(self._terminal()),
            coupon=self.note.coupon,
            memory=self.note.memory,
            watched=len(self.watches) > 1,
            second_order=self.size.second_order,
            spot=np.ravel_multi_index([axis.spot for axis in self.axes], self._shape),
            **self._moves(compiled.Kind),
        )

    @property
    def _shape(self) -> tuple[int, ...]:
        return (self.size.nodes,) * len(self.axes)

    def _read(self, values: Any, rows: dict[int, Any]) -> float:
        """Today's value, after these operators along their axes."""
        values = values.reshape(self._shape)
        for a, axis in enumerate(self.axes):
            values = np.tensordot(rows[a][axis.spot], values, 1) if a in rows else values[axis.spot]
        return float(values)

    def greeks(self, adjoint: bool = True) -> dict[str, Any]:
        """In coarea's shapes, but with the assets' buckets end to end."""
        values, by_log_vol, by_correlation = self.problem.solve(adjoint)
        each, axes = range(len(self.axes)), self.axes
        spots = np.array([asset.spot for asset in self.assets])
        price = self._read(values, {})
        slopes = np.array([self._read(values, {a: axes[a].slope}) for a in each])
        bends = np.diag([2 * self._read(values, {a: axes[a].curvature}) for a in each])
        for a, b in itertools.permutations(each, 2):
            bends[a, b] = self._read(values, {a: axes[a].slope, b: axes[b].slope})
        vols = np.exp([asset.log_vols([0], [0])[0, 0] for asset in self.assets])
        drifts = [asset.rate - asset.dividend for asset in self.assets]
        diffusion = vols @ (self.correlation * bends) @ vols / 2
        found = {
            "price": price,
            "delta": slopes / spots,
            "gamma": bends / np.outer(spots, spots),
            "theta": self.assets[0].rate * price - slopes @ drifts - diffusion,
        }
        if not adjoint:
            return found
        by_log_vol = by_log_vol.reshape(len(self.piece_times), len(axes), -1)
        maps = [self._vega_map(a, by_log_vol[:, a]) for a in each]
        pairs = by_correlation.reshape(self.correlation.shape)
        return found | {
            "vega": np.array([buckets.sum() for buckets in maps]),
            "vega_buckets": np.hstack(maps),
            "correlation": pairs + pairs.T,
        }

    def _vega_map(self, a: int, by_log_vol: Any) -> Any:
        asset = self.assets[a]
        if not asset.quoted:
            return np.array([by_log_vol.sum() / asset.vol])
        moved = np.array([self._log_vols(a, other) for other in _bumped(asset)])
        return np.tensordot(moved - self._log_vols(a, asset), by_log_vol, 2) / _QUOTE_BUMP

    def rho(self, price: float) -> float:
        """By a difference on the same mesh, with the quotes held."""
        moved = object.__new__(Grid)
        assets = [dataclasses.replace(a, rate=a.rate + _RATE_BUMP) for a in self.assets]
        vars(moved).update(vars(self), assets=assets)
        return (self._read(moved._problem().solve(False)[0], {}) - price) / _RATE_BUMP
