"""The time for each live note of a book, with its dates and fixings."""

import functools
import warnings

import numpy as np
import pandas as pd

import coarea as ca
from timing import elapsed, figure, machine, markdown

TODAY = pd.Timestamp("2027-05-14")
NAMES = ["A", "B", "C"]


def history() -> pd.DataFrame:
    """Prices that drift down, so that no note has been called."""
    days = pd.bdate_range("2025-01-01", TODAY)
    fall = np.linspace(0, -0.2, len(days))[:, None] * [1, 0.5, 0.8]
    return pd.DataFrame(100 * np.exp(fall), days, NAMES)


def notes(closes: pd.DataFrame, count: int, daily: bool) -> list[ca.Autocallable]:
    """Three-year notes with quarterly calls, issued on different days."""
    calendar = pd.bdate_range(closes.index[0], periods=len(closes) + 756).date
    book = []
    for i in range(count):
        issue = i * 7 % (len(closes) - 1)
        life = calendar[issue + 1 : issue + 757]
        terms = {"call_levels": 1.0, "coupon": 0.02, "coupon_level": 0.9, "knock_in": 0.6}
        watched = life if daily else None
        book.append(
            ca.Autocallable(
                closes.iloc[issue], life[-1], life[62::63], knock_in_monitoring=watched, **terms
            )
        )
    return book


def measure(count: int, daily: bool) -> list[str]:
    closes = history()
    model = ca.MultiAssetBlackScholes(closes.iloc[-1], 0.03, [0.2, 0.25, 0.3], 0.5)
    book = notes(closes, count, daily)
    call = functools.partial(ca.greeks, model, book, today=TODAY, fixings=closes, seed=1, threads=1)
    with warnings.catch_warnings(action="ignore", category=ca.AccuracyWarning):
        times = elapsed(call), elapsed(functools.partial(call, method="sampled", paths=10_000))
    return ["daily" if daily else "at maturity", *(figure(1e3 * time / count) for time in times)]


if __name__ == "__main__":
    header = ["knock-in", "ms a note, by default", "`sampled`, 10⁴ paths"]
    print(machine(), markdown([header, measure(100, False), measure(25, True)]), sep="\n\n")
