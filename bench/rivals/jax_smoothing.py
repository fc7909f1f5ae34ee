"""The paper's cases by automatic differentiation of sigmoids, in JAX's single precision."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.nn import sigmoid, softplus

from . import cases
from .cases import Case


def _option(case: Case, spot: Any, vol: Any, width: Any, normals: Any, clock: Any) -> Any:
    times = cases.STEP * jnp.arange(1, cases.DATES + 1)
    # On a CPU this product is faster than JAX's cumulative sum.
    running = np.triu(np.ones((cases.DATES, cases.DATES), np.float32))
    logs = cases.drift(case, vol, jnp.log) * times + vol * ((jnp.sqrt(clock) * normals) @ running)
    if case.gamma_clock:
        logs += cases.SKEW * (clock @ running)
    scale = width * cases.SPOT
    if not case.barrier:
        return cases.DISCOUNT * sigmoid((spot * jnp.exp(logs).mean(axis=1) - cases.STRIKE) / scale)
    # The strike's kink is smoothed too, or gamma would miss it.
    call = scale * softplus((spot * jnp.exp(logs[:, -1]) - cases.STRIKE) / scale)
    return (
        cases.DISCOUNT * call * sigmoid((cases.BARRIER - spot * jnp.exp(logs.max(axis=1))) / scale)
    )


@functools.cache
def _compiled(case: Case, greek: str) -> Any:
    """For one input, forward mode is the faster."""
    spot, vol, one = (jnp.float32(x) for x in (case.model.spot, case.model.vol, 1))

    def derivative(*inputs: Any) -> Any:
        if greek == "vega":
            return jax.jvp(lambda v: _option(case, spot, v, *inputs), (vol,), (one,))[1]

        def delta(at: Any) -> Any:
            return jax.jvp(lambda s: _option(case, s, vol, *inputs), (at,), (one,))[1]

        return delta(spot) if greek == "delta" else jax.jvp(delta, (spot,), (one,))[1]

    return jax.jit(derivative)


def sample(case: Case, greek: str, width: float, normals: Any, clock: Any) -> Any:
    """Each path's estimate."""
    return np.asarray(_compiled(case, greek)(float(width), normals, clock))
