# SPDX-License-Identifier: GPL-3.0-or-later
"""Refuses a prior or a receiver that was changed in Python, as a model copies only its C++ part."""

import inspect
from typing import Any

import numpy as np

from . import jadce_python as core

#: The virtual methods of prior.h and receiver.h.
_HOOKS = ("posterior", "sample", "average", "detection", "directions", "at_antenna", "is_gaussian",
          "convert", "is_linear", "prepare", "clone")
_ADVICE = {core.prior: "give your functions to jadce.custom_prior",
           core.receiver: "a receiver of your own must be written in C++"}


def _is_ignored(part: Any, native: type, name: str) -> bool:
    ours = getattr(native, name, None)
    if not isinstance(ours, property):
        return callable(getattr(part, name, None))
    if inspect.getattr_static(part, name) is ours:
        return False
    # A subclass may well hand its own attribute or method to the constructor.
    try:
        return not np.all(getattr(part, name) == ours.__get__(part))
    except ValueError:
        return True


def check(part: Any) -> None:
    native = next(kind for kind in type(part).__mro__ if kind.__module__ == core.__name__)
    properties = [name for name in dir(native) if isinstance(getattr(native, name), property)]
    for name in (*_HOOKS, *properties):
        if _is_ignored(part, native, name):
            advice = ("give the value to the constructor" if name not in _HOOKS else
                      _ADVICE[core.prior if isinstance(part, core.prior) else core.receiver])
            raise TypeError(f"{type(part).__name__}.{name} is defined in Python, and the model "
                            f"would never use it: {advice}")


def _refuse_base(self: Any, *_: Any, **__: Any) -> None:
    base = core.prior if isinstance(self, core.prior) else core.receiver
    raise TypeError(f"jadce.{base.__name__} cannot be extended in Python: {_ADVICE[base]}")


def install() -> None:
    """pybind11 would only say that the base classes have no constructor."""
    for base in _ADVICE:
        setattr(base, "__init__", _refuse_base)
