"""The C++ rival's smoothed payoffs in JAX's single precision, differentiated in reverse mode."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from . import trades
from .cpp_smoothing import GAMMA_SMOOTHING, steps_in_period
from .local_grid import LOWEST, NODES, SPACING, local_vols
from .points import Points, normals
from .trades import FIXINGS, RATE, SPOT, Trade


def chunk_of(trade: Trade) -> int:
    return 256 if trade.daily else 2048


def _sigmoid(distance: Any, width: Any) -> Any:
    u = jnp.clip(distance / width, -1, 1)
    return 0.5 + u * (0.75 - 0.25 * u * u)


def _walk(trade: Trade, start: Any, vols: Any, draws: Any) -> tuple[Any, Any]:
    """The log-prices at the fixings and the knock-in's, with assets and then paths last."""
    length = trade.maturity / FIXINGS / draws.shape[1]

    def step(state: Any, inputs: Any) -> Any:
        (x, lowest), (vol, normal) = state, inputs
        if trade.local:
            place = jnp.clip((x - LOWEST) / SPACING, 0, NODES - 1.001)
            node = place.astype(jnp.int32)
            left, right = (
                jnp.take_along_axis(vol, node + i, axis=1, mode="promise_in_bounds") for i in (0, 1)
            )
            vol = left + (place - node) * (right - left)
        x = x + (RATE - vol**2 / 2) * length + vol * length**0.5 * normal
        return (x, jnp.minimum(lowest, x) if trade.daily else x), None

    def period(state: Any, inputs: Any) -> Any:
        state, _ = jax.lax.scan(step, state, inputs)
        return state, state[0]

    x = jnp.broadcast_to(start[:, None], draws.shape[2:])
    vols = jnp.broadcast_to(vols, (*draws.shape[:3], vols.shape[-1]))
    (_, lowest), fixed = jax.lax.scan(period, (x, x + 1e9), (vols, draws))
    return fixed, lowest


def _note(trade: Trade, width: Any, fixed: Any, lowest: Any) -> Any:
    worst = fixed.min(axis=1)
    value, alive, owed = 0.0, 1.0, 0.0
    for k, discount in enumerate(trade.discounts.tolist()):
        earned = _sigmoid(worst[k] - float(np.log(trades.COUPON_LEVEL)), width)
        called = _sigmoid(worst[k] - float(np.log(trades.CALL_LEVELS[k])), width)
        owed += trades.COUPON
        value += discount * alive * (owed * earned + (1 if k == FIXINGS - 1 else called))
        alive, owed = alive * (1 - called), owed * (1 - earned)
    knocked = _sigmoid(float(np.log(trades.KNOCK_IN)) - lowest.min(axis=0), width)
    return jnp.mean(value + discount * alive * knocked * jnp.expm1(worst[-1]))


def _target_redemption(trade: Trade, width: Any, fixed: Any, lowest: Any) -> Any:
    value, gains = 0.0, 0.0
    for move, discount in zip(jnp.exp(fixed[:, 0]) - 1, trade.discounts.tolist(), strict=True):
        amount = jnp.where(move > 0, move, trades.LEVERAGE * move)
        value += discount * _sigmoid(trades.TARGET - gains, width) * amount
        gains += jnp.maximum(move, 0)
    return jnp.mean(value)


def _bridged(coarse: Any, fine: Any) -> Any:
    """Normals by period, step, asset and path, whose sums over the periods the coarse ones set."""
    coarse = coarse.T.reshape(FIXINGS, 1, -1, len(coarse))
    if fine is None:
        return coarse
    fine = jnp.einsum("ab,ksbp->ksap", np.linalg.cholesky(trades.CORRELATION), fine)
    return fine - fine.mean(axis=1, keepdims=True) + coarse / fine.shape[1] ** 0.5


@functools.cache
def _compiled(trade: Trade, greek: str) -> Any:
    payoff = functools.partial(_note if trade.is_note else _target_redemption, trade)
    today = jnp.zeros(len(trade.vols))

    def by_adjoint(width: Any, vols: Any, *draws: Any) -> Any:
        def price(start: Any, vols: Any) -> Any:
            return payoff(width, *_walk(trade, start, vols, _bridged(*draws)))

        if greek == "vega":
            value, (_, vega) = jax.value_and_grad(price, (0, 1))(today, vols)
            return value, vega.ravel()
        value, delta = jax.value_and_grad(price)(today, vols)
        return value, delta / SPOT

    def by_differences(bump: Any, vols: Any, *draws: Any) -> Any:
        shifts = jnp.log1p(bump * jnp.array([0, 1, -1]))
        walk = functools.partial(_walk, trade, vols=vols, draws=_bridged(*draws))
        if trade.local:
            fixed, lowest = jax.vmap(lambda shift: walk(today + shift))(shifts)
        else:
            fixed, lowest = (jax.vmap(lambda shift, x=x: x + shift)(shifts) for x in walk(today))

        def price(side: Any, moved: Any) -> Any:
            readings = (jnp.where(moved[:, None], x[side], x[0]) for x in (fixed, lowest))
            return payoff(GAMMA_SMOOTHING * bump, *readings)

        one = np.eye(len(today), dtype=bool)
        sides = np.repeat([0, 1, 2], [1, len(one), len(one)])
        prices = jax.vmap(price)(sides, np.vstack([one[:1], one, one]))
        return prices[0], (prices[1:].reshape(2, -1) - prices[0]).sum(axis=0) / (bump * SPOT) ** 2

    return jax.jit(by_differences if greek == "gamma" else by_adjoint)


@functools.cache
def _vols(trade: Trade) -> Any:
    if not trade.local:
        return jnp.asarray(trade.vols[:, None])
    steps = steps_in_period(trade)
    return jnp.asarray(local_vols(FIXINGS * steps).reshape(FIXINGS, steps, -1, NODES))


def estimate(trade: Trade, greek: str, points: Points, width: float, paths: int) -> Any:
    """The price and the Greek. On a CPU, NumPy and SciPy draw faster than JAX."""
    draw = normals(points, FIXINGS, trade.correlation, 1, np.float32)
    rng, chunk, steps = np.random.default_rng(2), chunk_of(trade), steps_in_period(trade)
    results = []
    for _ in range(paths // chunk):
        fine = rng.standard_normal((FIXINGS, steps, 3, chunk), np.float32) if steps > 1 else None
        results.append(_compiled(trade, greek)(width, _vols(trade), draw(chunk), fine))
    return tuple(np.mean(part, axis=0) for part in zip(*results, strict=True))
