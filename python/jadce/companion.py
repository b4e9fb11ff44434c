# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the parameters of Companion's model variable into a model, and checks those of blocks.

The editor calls this at every edit, and a running flowgraph at every move of a slider.
"""

import functools
import os
from typing import Any

from gnuradio import jadce

SEEDED_FAMILIES = ("gaussian", "qpsk", "dft", "gold")
PILOT_FAMILIES = (*SEEDED_FAMILIES, "zadoff_chu", "low_papr")
#: The arguments of jadce.propagation, in order.
AIR: dict[str, Any] = {"max_delay": 0, "min_delay": 0, "max_offset": 0, "paths": None,
                       "frequencies": None, "times": None}
# Scripts that Companion generated for release 1.0 lack these.
_LATER = {"pilot_spacing": 1, "spread_db": 0, "format": None, "spectrum": None, **AIR}


@functools.lru_cache(maxsize=2)
def generate_pilots(family: str, length: int, devices: int, seed: int,
                    field: str = "complex", spacing: int = 1) -> Any:
    if family == "zadoff_chu":
        return jadce.zadoff_chu_pilots(length, devices, spacing)
    if family == "gaussian":
        return jadce.gaussian_pilots(length, devices, seed, field)
    generate = getattr(jadce, f"{family}_pilots")
    return generate(length, devices, *([seed] if family in SEEDED_FAMILIES else []))


@functools.lru_cache(maxsize=4)
def _loaded(loader: str, path: str, _version: tuple[int, int]) -> Any:
    return getattr(jadce, loader)(path)


def load(loader: str, path: str) -> Any:
    """jadce.load_matrix or jadce.load_model of a file, which is read again once it changes."""
    if not path:
        raise ValueError("no file is chosen")
    status = os.stat(path)
    return _loaded(loader, os.path.abspath(path), (status.st_mtime_ns, status.st_size))


def _require(value: Any, kind: Any, name: str) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"{name} is {value!r}, but must be a JADCE {name}")
    return value


def _pilots(given: dict[str, Any]) -> Any:
    family = str(given["pilot_family"])
    if family == "matrix":
        return given["pilots"]
    if family == "file":
        return load("load_matrix", given["pilot_file"])
    return generate_pilots(family, given["length"], given["devices"], given["pilot_seed"],
                           str(given["field"]), given["pilot_spacing"])


def _prior(given: dict[str, Any]) -> Any:
    if given["prior_type"] == "other":
        return _require(given["prior"], jadce.prior, "prior")
    return jadce.bernoulli_gaussian(given["activity"], given["covariance"], given["gains"],
                                    given["spread_db"])


def _receiver(given: dict[str, Any]) -> Any:
    kind, noise = given["receiver_type"], given["noise"]
    if kind == "other":
        return _require(given["receiver"], jadce.receiver, "receiver")
    if kind == "magnitude":
        return jadce.magnitude_receiver(noise)
    if kind == "quantized" and given["bits"] != 0:
        return jadce.quantized_receiver(noise, given["bits"], given["step"] or None)
    return jadce.gaussian_receiver(noise, given["spectrum"] if kind == "gaussian" else None)


def from_format(layout: Any) -> dict[str, Any]:
    """The parameters that a frame format settles, if it is OFDM."""
    if layout is None or not _require(layout, jadce.frame_format, "frame format").fft_size:
        return {}
    air = layout.propagation()
    return {"length": layout.length, "frequencies": air.frequencies, "times": air.times}


def model(given: dict[str, Any]) -> Any:
    """The model for these parameters, named as in the descriptor variable_jadce_model."""
    if given["source"] == "file":
        return load("load_model", given["file"])
    given = {**_LATER, **given, **from_format(given.get("format"))}
    made = jadce.system_model(
        _pilots(given), _prior(given), _receiver(given), given["antennas"], str(given["field"]),
        jadce.propagation(*(given[name] for name in AIR)))
    return made.with_snr_db(given["snr_db"]) if given["noise_from"] == "snr" else made


def prach_band(config: Any, center: float) -> float:
    """The least sample rate that covers a prach_config, or all occasions of a prach_cell."""
    if isinstance(config, jadce.prach_cell):
        occasions = map(config.occasion, range(config.frequency_occasions))
        return max(prach_band(each.config, center + each.center) for each in occasions)
    return float(config.length * config.spacing + 2 * abs(center))
