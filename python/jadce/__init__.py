# SPDX-License-Identifier: GPL-3.0-or-later
"""Joint activity detection and channel estimation for grant-free random access."""

import importlib as _importlib
import typing as _typing

# It registers the base classes of the blocks, so it comes before the extension.
from gnuradio import gr as _gr  # noqa: F401

from . import _aliases, _subclasses
from .jadce_python import *  # noqa: F401,F403

__version__ = "1.2.0"
_aliases.install()
_subclasses.install()

# Companion imports this package at every edit, so SciPy, YAML and Qt wait for their first use.
_LAZY = {
    "load_matrix": "files.matrix_file",
    "load_model": "files.model_file",
    "save_model": "files.model_file",
    "recording_source": "recordings.replay",
    "dashboard": "gui.live_view",
    "aloha_log": "gui.aloha_view",
    "sweep": "research.sweeps",
}
if _typing.TYPE_CHECKING:
    from .files.matrix_file import load_matrix as load_matrix  # noqa: F401
    from .files.model_file import load_model as load_model, save_model as save_model  # noqa: F401
    from .gui.aloha_view import aloha_log as aloha_log  # noqa: F401
    from .gui.live_view import dashboard as dashboard  # noqa: F401
    from .recordings.replay import recording_source as recording_source  # noqa: F401
    from .research.sweeps import sweep as sweep  # noqa: F401


def __getattr__(name: str) -> _typing.Any:
    if name in _aliases.FOLDERS:
        return _importlib.import_module(f"{__name__}.{name}")
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(_importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
