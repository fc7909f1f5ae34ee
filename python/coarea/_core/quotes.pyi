from typing import Any

from numpy.typing import ArrayLike

# The first three broadcast their arguments, and give a float for floats.
def time_value(moneyness: ArrayLike, deviation: ArrayLike, /) -> Any: ...
def implied_deviation(moneyness: ArrayLike, value: ArrayLike, guess: ArrayLike, /) -> Any: ...
def early_exercise_premium(
    is_call: ArrayLike,
    strike: ArrayLike,
    interest: ArrayLike,
    growth: ArrayLike,
    deviation: ArrayLike,
    /,
) -> Any: ...
def integral(curve: object, time: float, /) -> float: ...
