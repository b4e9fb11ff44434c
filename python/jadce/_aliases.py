# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the module paths of release 1.0 importable, as the very modules that they now name."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

#: The folder of each module that stood at the top of the package.
FOLDERS = {
    **dict.fromkeys(("live_view", "live_widget"), "gui"),
    **dict.fromkeys(("decode_results", "decoder", "recorder", "recording", "replay",
                     "sample_format", "sigmf"), "recordings"),
    **dict.fromkeys(("mat_file", "matrix_file", "model_file", "model_values", "output", "reading",
                     "text_cells", "text_matrix", "text_numbers", "yaml_document"), "files"),
}


class _Finder:
    """An import hook, so that no module is loaded before someone asks for it."""

    def find_spec(self, fullname: str, path: object = None,
                  target: object = None) -> ModuleSpec | None:
        package, _, name = fullname.rpartition(".")
        if package != __package__ or name not in FOLDERS:
            return None
        return ModuleSpec(fullname, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns what stands in sys.modules once the loader is done.
        name = module.__name__.rpartition(".")[2]
        sys.modules[module.__name__] = importlib.import_module(
            f"{__package__}.{FOLDERS[name]}.{name}")


def install() -> None:
    sys.meta_path.insert(0, _Finder())
