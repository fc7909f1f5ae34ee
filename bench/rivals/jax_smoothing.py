"""Automatic differentiation of a payoff whose steps are sigmoids, in JAX's single precision."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.nn import logsumexp, sigmoid, softplus

from . import cases
from .cases import Case

_CHUNK = 4096


def _option(case: Case, spot: Any, vol: Any, width: Any, normals: Any, clock: Any) -> Any:
    steps = cases.drift(case, vol, jnp.log) * cases.STEP + vol * jnp.sqrt(clock) * normals
    logs = jnp.cumsum(steps + cases.SKEW * clock if case.gamma_clock else steps, axis=1)
    scale = width * cases.SPOT
    if not case.barrier:
        return cases.DISCOUNT * sigmoid((spot * jnp.exp(logs).mean(axis=1) - cases.STRIKE) / scale)
    # The strike's kink is smoothed too, or gamma would miss it.
    call = scale * softplus((spot * jnp.exp(logs[:, -1]) - cases.STRIKE) / scale)
    return (
        cases.DISCOUNT * call * sigmoid((cases.BARRIER - spot * jnp.exp(logs.max(axis=1))) / scale)
    )


def _note(case: Case, spot: Any, vol: Any, width: Any, normals: Any, clock: Any) -> Any:
    steps = (cases.NOTE_RATE - vol**2 / 2) / 4 + vol / 2 * (
        normals @ np.linalg.cholesky(cases.NOTE_CORRELATION).T
    )
    performance = spot / cases.SPOT * jnp.exp(jnp.cumsum(steps, axis=1))

    def all_above(level: Any) -> Any:
        return sigmoid((performance - level) / width).prod(axis=2)

    paid, called = all_above(cases.COUPON_LEVEL), all_above(cases.CALL_LEVELS[:, None])
    soft_worst = -width * logsumexp(-performance[:, -1] / width, axis=1)
    loss = (1 - all_above(cases.KNOCK_IN)[:, -1]) * (1 - soft_worst)
    value, alive, due = 0.0, 1.0, 0.0
    for k in range(12):
        due += cases.COUPON
        redeemed = 1 - loss if k == 11 else called[:, k]
        value += np.exp(-cases.NOTE_RATE * (k + 1) / 4) * alive * (due * paid[:, k] + redeemed)
        alive, due = alive * (1 - called[:, k]), due * (1 - paid[:, k])
    return 100 * value


@functools.cache
def _compiled(case: Case, greek: str) -> Any:
    spot, vol = (
        jnp.atleast_1d(jnp.array(x, dtype=jnp.float32)) for x in (case.model.spot, case.model.vol)
    )
    payoff = functools.partial(_note if case.note else _option, case)

    def by_asset(unit: Any, *draws: Any) -> Any:
        if greek == "vega":
            return jax.jvp(lambda v: payoff(spot, v, *draws), (vol,), (unit,))[1]

        def delta(at: Any) -> Any:
            return jax.jvp(lambda s: payoff(s, vol, *draws), (at,), (unit,))[1]

        return delta(spot) if greek == "delta" else jax.jvp(delta, (spot,), (unit,))[1]

    return jax.jit(lambda *draws: jax.vmap(lambda unit: by_asset(unit, *draws))(jnp.eye(len(spot))))


def sample(case: Case, greek: str, width: float, paths: int, seed: int) -> Any:
    """Each path's estimate, a row for each asset. On a CPU, NumPy draws faster than JAX."""
    rng = np.random.default_rng(seed)
    shape = (_CHUNK, 12, 3) if case.note else (_CHUNK, cases.DATES)
    chunks = [
        np.asarray(
            _compiled(case, greek)(
                width, rng.standard_normal(shape, dtype=np.float32), cases.clock(case, rng, _CHUNK)
            )
        )
        for _ in range(paths // _CHUNK)
    ]
    return np.hstack(chunks).astype(float)
