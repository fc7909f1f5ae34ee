"""Steps for differencing a user's smooth function of a decision, at any scale."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from coarea._arrays import Array

#: The first step, as a share of the coordinate. Each later one is `FACTOR` times more or less.
FIRST_STEP = 1e-6
FACTOR = 100.0
MOST_CHANGES = 4
#: Of the function's size: a smaller difference has lost too many digits.
RESOLVED = 1e-9
#: The slopes on each side may differ by this share. The central slope errs by about its square.
STRAIGHT = 1e-3


@dataclass(frozen=True)
class Stencil:
    """Two decisions that differ in one coordinate, and the function's slope between them."""

    below: Array
    above: Array
    length: float
    slope: Array


def stencil(name: str, function: Callable[[Array], Array], x: Array, j: int, own: Array) -> Stencil:
    """For coordinate j of x, where the function is `own`. It stays within the function's domain."""

    def at(step: float) -> tuple[Array, Array | None]:
        moved = x.copy()
        moved[j] += step
        try:
            with np.errstate(all="ignore"):
                values = function(moved.copy())
        except (ArithmeticError, ValueError):  # as math.log and math.sqrt say "outside"
            return moved, None
        return moved, values if np.isfinite(values).all() else None

    def between(low: tuple[Array, Array], high: tuple[Array, Array]) -> Stencil:
        length = float(high[0][j] - low[0][j])
        return Stencil(low[0], high[0], length, (high[1] - low[1]) / length)

    step = FIRST_STEP * (abs(x[j]) if abs(x[j]) > 1e-290 else 1)
    central = one_sided = None
    grown = shrunk = False
    for _ in range(MOST_CHANGES + 1):
        (below, lower), (above, upper) = at(-step), at(step)
        if lower is None or upper is None:
            if lower is not None:
                one_sided = one_sided or between((below, lower), (x, own))
            if upper is not None:
                one_sided = one_sided or between((x, own), (above, upper))
            too_long = True
        else:
            change = np.abs(upper - lower)
            resolved = change > RESOLVED * np.abs(own)
            bend = np.abs(upper + lower - 2 * own)
            too_long = bool(np.any(resolved & (bend > STRAIGHT * change.max(initial=0))))
            if central is None or not (too_long if grown else not resolved.any()):
                central = between((below, lower), (above, upper))
            if not too_long and (shrunk or resolved.any() or step >= FIRST_STEP):
                break
        if too_long and grown:
            break
        grown, shrunk = not too_long, too_long
        step = step / FACTOR if too_long else min(max(step * FACTOR, FIRST_STEP**2), FIRST_STEP)
    found = central or one_sided
    if found is None:
        raise ValueError(f"{name} must be finite on some side of x, got x = {x}")
    return found
