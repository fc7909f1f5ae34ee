"""Keeps the private modules' names out of pickles, which must load when those modules move."""

from __future__ import annotations

import copyreg
import pkgutil
import sys
from abc import ABCMeta
from typing import Any


class Public(ABCMeta):
    """The metaclass of the public classes. One pickles as ``coarea:Name``.

    Setting its ``__module__`` would do that too, but `inspect` could then not find its source.
    """

    # ABCMeta is here for classes that also derive from an ABC. Its own checks are slower.
    __instancecheck__ = type.__instancecheck__
    __subclasscheck__ = type.__subclasscheck__


def _by_public_name(cls: type) -> Any:
    if getattr(sys.modules["coarea"], cls.__name__, None) is cls:
        return pkgutil.resolve_name, (f"coarea:{cls.__name__}",)
    return cls.__qualname__


copyreg.pickle(Public, _by_public_name)
