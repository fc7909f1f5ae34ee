"""The files that the command reads and writes."""

from __future__ import annotations

import contextlib
import inspect
import os
import secrets
import shutil
from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

from coarea._pricing.chains.chain import OptionChain
from coarea._pricing.chains.layouts import is_chain
from coarea._pricing.market.surface import VolSurface
from coarea._report.page import page_of
from coarea._tables.histories import closes, is_all_adjusted
from coarea._tables.reader import read_table
from coarea._warnings import warn

# The command's own flags give these.
_FROM_FLAGS = ("spot", "rate", "dividend", "today")


def _keywords(function: Callable[..., object]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [x.name for x in parameters if x.kind is x.KEYWORD_ONLY and x.name not in _FROM_FLAGS]


_SETTINGS = [
    "close",
    *(x for f in (read_table, OptionChain, VolSurface.from_frame) for x in _keywords(f)),
]


def _listed(texts: Sequence[str]) -> list[str]:
    return [x for text in texts for x in ([text] if os.path.exists(text) else text.split(",")) if x]


def _of_asset(value: Any, asset: int) -> Any:
    return value[asset] if isinstance(value, list) and asset < len(value) else value


class Files:
    """Reads with the settings of ``--read``, and notes what it found."""

    def __init__(self, settings: dict[str, Any]) -> None:
        if unknown := [name for name in settings if name not in _SETTINGS]:
            raise ValueError(
                f"--read must set one of {', '.join(dict.fromkeys(_SETTINGS))}, got {unknown[0]!r}"
            )
        self._settings, self._unused = settings, set(settings)
        self.paths: list[str] = []
        self.notes: list[str] = []

    def _for(self, function: Callable[..., object]) -> dict[str, Any]:
        chosen = {x: self._settings[x] for x in _keywords(function) if x in self._settings}
        self._unused -= chosen.keys()
        return chosen

    def require_all_used(self) -> None:
        if self._unused:
            raise ValueError(
                f"--read {min(self._unused)} does not apply to any file that was given"
            )

    @contextlib.contextmanager
    def _reading(self, path: str, expected: str) -> Iterator[Any]:
        """Gives the file's table, and says how to pass the argument that a refusal names."""
        self.paths.append(path)
        try:
            yield read_table(path, **self._for(read_table))
        except OSError as error:
            raise ValueError(f"{expected}, got {path!r}: {error.strerror}") from None
        except ValueError as error:
            text = str(error).removeprefix(f"read_table cannot read {path!r}: ")
            named = text.split()[0]
            if "Pass just the dates" in text:
                text, named = text.partition(". Pass just")[0], "close"
            advice = f". Give it as --read {named}=VALUE" if named in _SETTINGS else ""
            raise ValueError(f"in {path!r}, {text}{advice}") from None

    def history(self, text: str, labels: Sequence[Hashable], assets: int) -> Any:
        paths, asked = _listed([text]), self._settings.get("close")
        self._unused.discard("close")
        expected = "--fixings must be DATE=PRICE or a file"
        if len(paths) != assets or assets == 1:
            with self._reading(text, expected) as table:
                if asked is None and not labels and is_all_adjusted(table, assets):
                    warn([f"{text!r} has only adjusted closes, which may not be what fixed"])
                    table = table.set_axis(["date", *map(str, range(assets))], axis="columns")
                return closes(table, labels, assets, asked)
        each = {}
        for label, path in zip(labels or range(assets), paths, strict=True):
            with self._reading(path, expected) as table:
                each[label] = closes(table, (), 1, asked).iloc[:, 0]
        return each

    def market(self, texts: Sequence[str], fields: dict[str, Any], today: Any) -> dict[str, Any]:
        """The model's `vol` and `dividend`."""
        paths, several = _listed(texts), isinstance(fields["spot"], list)
        if len(paths) != (count := len(fields["spot"]) if several else 1):
            raise ValueError(f"--quotes must name a file for each of {count} spots, got {paths}")
        found = [self._asset(path, i, fields, today) for i, path in enumerate(paths)]
        vols, dividends = map(list, zip(*found, strict=True)) if several else found[0]
        return {"vol": vols, "dividend": dividends}

    def _asset(self, path: str, asset: int, fields: dict[str, Any], today: Any) -> tuple[Any, Any]:
        spot, dividend = (_of_asset(fields.get(name), asset) for name in ("spot", "dividend"))
        rate = fields["quanto"].rate if "quanto" in fields else fields["rate"]
        market = {"spot": spot, "rate": rate, "today": today}
        with self._reading(path, "--quotes must be a file") as table:
            if not (is_chain(table) or self._settings.keys() & {"bid", "price"}):
                market["dividend"] = 0.0 if dividend is None else dividend
                surface = VolSurface.from_frame(table, **market, **self._for(VolSurface.from_frame))
                return surface, market["dividend"]
            if today is None:
                raise ValueError("--today must be given, as the day of the chain's prices")
            if dividend is None and fields.keys() & {"cash_dividends", "decrement"}:
                raise ValueError(
                    "--dividend must be given with --cash-dividends or --decrement, since the "
                    "chain's own forwards hold every dividend already"
                )
            own_forwards = dividend is None or fields.keys() & {"cash_dividends", "decrement"}
            chain = OptionChain(
                table,
                **market,
                dividend=None if own_forwards else dividend,
                **self._for(OptionChain),
            )
        self.notes += [f"{Path(path).name}: {line}" for line in repr(chain).splitlines()[:2]]
        return chain.surface, chain.dividend if dividend is None else dividend


class Page:
    """Where the report goes. It is checked before the run, and replaced only by a whole page."""

    def __init__(self, path: str, inputs: Sequence[str]) -> None:
        self._given, self._path = path, Path(path).expanduser().resolve()
        if (
            self._path.is_dir()
            or not os.access(self._path.parent, os.W_OK)
            or not self._path.parent.is_dir()
        ):
            raise ValueError(f"--html must be a file in a folder that can be written, got {path!r}")
        if self._path.exists() and not (self._path.is_file() and os.access(self._path, os.W_OK)):
            raise ValueError(f"--html must be an ordinary file that can be written, got {path!r}")
        if self._path in (Path(x).expanduser().resolve() for x in inputs):
            raise ValueError(f"--html must not be a file that is read, got {path!r}")

    def write(self, result: Any, notes: Sequence[str], warnings: Sequence[str]) -> None:
        text = page_of(result, None, notes, warnings)
        draft = self._path.with_name(f".coarea-{secrets.token_hex(8)}.html")
        try:
            draft.write_text(text, encoding="utf-8")
            if self._path.exists():
                shutil.copymode(self._path, draft)
            draft.replace(self._path)
        except OSError as error:
            raise ValueError(
                f"--html cannot be written to {self._given!r}: {error.strerror}"
            ) from None
        finally:
            draft.unlink(missing_ok=True)
