# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads `--channels`: flat vectors, path gains with delays, or responses by subcarrier."""

import argparse
import itertools
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..channel_set import ChannelSet
from ..files.matrix_file import BY_NAME, read_array
from ..files.reading import naming, open_input
from ..settings import Setting, add_settings, flag

_MOST_AXES = 8
#: The names of gains and delays in Sionna's and QuaDRiGa's manuals, and plain ones.
_PAIRS = {"sionna": ("a", "tau"), "quadriga": ("coeff", "delay"), "": ("gains", "delays")}
_ROLES = ("link", "antenna", "path", "subcarrier", "first")
_LONGEST_DELAY = 1e-3  # seconds: 300 km, so a larger one is in another unit
SETTINGS = {
    "sample_rate": Setting(float, (1, 1e12), 1.92e6, "HZ", "at which the devices send"),
    "subcarrier_spacing": Setting(float, (1e-3, 1e12), None, "HZ", "of the file's responses"),
}


def _axes(text: str) -> list[str]:
    names = [name.strip().lower().removesuffix("s") for name in text.split(",")]
    if names not in (["sionna"], ["quadriga"]) and not set(names) <= set(_ROLES):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not sionna, quadriga, or a list of {', '.join(_ROLES)}")
    return names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("your own channels")
    group.add_argument("--channels", nargs="+", metavar=("FILE", "NAME"), help="draw each device's "
                       "channel from this file; the names are those of its gains and delays")
    group.add_argument("--axes", type=_axes, metavar="LIST", help="sionna, quadriga, or for each "
                       f"axis of the gains one of {', '.join(_ROLES)}")
    add_settings(group, SETTINGS)
    group.add_argument("--power-control", action="store_true",
                       help="scale each channel to unit power, and not only their mean")


def _variable(path: str, name: str | None) -> Any:
    with open_input(path) as file:
        try:
            values = read_array(file, name, _MOST_AXES)
        except ValueError as error:
            raise ValueError(str(error).replace(
                f"one matrix with {BY_NAME}", "with --channels FILE GAINS [DELAYS]")) from None
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(values))[0].tolist()
        raise ValueError(f"{name or 'the array'} is not finite at index {place}, counted from 0")
    return values


def _has(path: str, name: str) -> bool:
    try:
        _variable(path, name)
    except ValueError as error:
        if not str(error).startswith("has no variable"):
            raise
        return False
    return True


def _shape(values: Any) -> str:
    return " x ".join(map(str, values.shape))


def _tool_roles(tool: str, gains: Any, over: str) -> list[str]:
    """Both tools have antennas at each end of a link. The array is the end that has several."""
    if tool == "sionna":
        if gains.ndim not in (6, 7):
            raise ValueError(f"is {_shape(gains)}, but Sionna's arrays have 6 or 7 axes: name "
                             "these with --axes")
        roles = ["link"] * (gains.ndim - 5) + ["antenna", "link", "antenna"] + (
            ["path", "link"] if over == "path" else ["link", "subcarrier"])
    else:
        roles = ["antenna", "antenna", over] + ["link"] * (gains.ndim - 3)
    ends = [axis for axis, role in enumerate(roles) if role == "antenna"]
    choices = [[*roles[:end], "first", *roles[end + 1:]] for end in ends[::-1]]
    if min(gains.shape[end] for end in ends) > 1:
        raise ValueError(
            f"has {gains.shape[ends[0]]} receiving and {gains.shape[ends[1]]} sending antennas: "
            f"give --axes {','.join(choices[0])} if the array is the first, or --axes "
            f"{','.join(choices[1])}")
    return choices[gains.shape[ends[1]] > 1]


def _aligned(delays: Any, gains: Any, roles: Sequence[str], tool: str) -> Any:
    """The delays with the axes of the gains, and a size of 1 where they are shared."""
    last = gains.ndim - 1
    if tool == "sionna" and gains.ndim >= 6 and delays.ndim in (last, last - 2):
        delays = np.expand_dims(delays, (last,) if delays.ndim == last else
                                (last - 4, last - 2, last))
    elif tool == "quadriga" and delays.ndim == 2 and delays.shape == (*gains.shape, 1)[2:4] and (
            gains.ndim < 5):
        delays = delays.reshape(1, 1, *gains.shape[2:])
    if delays.ndim == gains.ndim and all(
            size in (1, full) for size, full in zip(delays.shape, gains.shape)):
        if delays.shape[roles.index("path")] == gains.shape[roles.index("path")]:
            return delays
    sizes = [size for size in delays.shape if size > 1]
    fits = [axes for axes in itertools.combinations(range(gains.ndim), len(sizes))
            if [gains.shape[axis] for axis in axes] == sizes
            and (roles.index("path") in axes or gains.shape[roles.index("path")] == 1)]
    if len(fits) != 1:
        raise ValueError(
            f"delays of {_shape(delays)} fit gains of {_shape(gains)} in "
            f"{'several ways' if fits else 'no way'}: save them with the same axes, of size 1 "
            "where they are shared")
    return delays.reshape([size if axis in fits[0] else 1 for axis, size in enumerate(gains.shape)])


def _arranged(values: Any, shape: Sequence[int], roles: Sequence[str]) -> Any:
    """As links x paths or subcarriers x antennas. Values that the antennas share stay so."""
    shared = all(size == 1 for size, role in zip(values.shape, roles) if role == "antenna")
    shape = [1 if role == "first" or (role == "antenna" and shared) else size
             for size, role in zip(shape, roles)]
    groups = [[axis for axis, role in enumerate(roles) if role in names]
              for names in (("link", "first"), ("path", "subcarrier"), ("antenna",))]
    values = np.broadcast_to(values[tuple(map(slice, shape))], shape).transpose(sum(groups, []))
    return values.reshape([int(np.prod([shape[axis] for axis in axes])) for axes in groups])


def _roles(gains: Any, named: list[str] | None, tool: str, has_delays: bool) -> tuple[Any, Any]:
    """Also the gains, with the last axes of size 1 that MATLAB leaves out."""
    if named and named[0] not in _PAIRS:
        if len(named) < gains.ndim:
            raise ValueError(f"is {_shape(gains)}, but --axes names only {len(named)} axes")
        return gains.reshape(gains.shape + (1,) * (len(named) - gains.ndim)), named
    if tool:
        gains = gains.reshape(gains.shape + (1,) * (4 - gains.ndim) * (tool == "quadriga"))
        return gains, _tool_roles(tool, gains, "path" if has_delays else "subcarrier")
    if has_delays or gains.ndim > 2 or gains.shape[0] <= gains.shape[-1] * (gains.ndim == 2):
        raise ValueError(f"is {_shape(gains)}, which can be read in several ways: give --axes "
                         f"sionna, quadriga, or for each axis one of {', '.join(_ROLES)}")
    return gains, ["link", "antenna"][:gains.ndim]


def _check_delays(gains: Any, delays: Any) -> Any:
    """Returns the gains without the paths that Sionna marks as absent, by a delay of -1."""
    if np.iscomplexobj(delays):
        raise ValueError("the delays are complex: name the gains first, and then the delays")
    gains = np.where(delays == -1, 0, gains)
    if (longest := np.where(gains != 0, abs(delays), 0).max()) > _LONGEST_DELAY:
        raise ValueError(f"has a delay of {longest:g}, but delays must be in seconds")
    return gains


def _frequencies(count: int, spacing: float | None, band: Any) -> Any:
    if spacing is None:
        raise ValueError("holds responses by subcarrier, so give their --subcarrier-spacing")
    frequencies = spacing * (np.arange(count) - count // 2)
    # The outermost subcarrier stands for those up to the next.
    if count * spacing < (band[1] - band[0]) * 0.999 or frequencies[-1] + 1.001 * spacing < band[1]:
        raise ValueError(f"its {count} subcarriers span {count * spacing:g} Hz, but the devices "
                         f"send from {band[0]:g} to {band[1]:g} Hz: lower --sample-rate")
    if 4 * spacing > band[1] - band[0]:
        raise ValueError(f"--subcarrier-spacing {spacing:g} leaves under four subcarriers in the "
                         f"{band[1] - band[0]:g} Hz that the devices send in: raise --sample-rate")
    return frequencies


def _read(args: argparse.Namespace, path: str, names: Sequence[str], rate: float,
          band: tuple[float, float]) -> ChannelSet:
    names = names or next((pair for pair in _PAIRS.values() if _has(path, pair[1])), ())
    tool = next((tool for tool, pair in _PAIRS.items() if tool and (
        args.axes == [tool] or (tuple(names) == pair and args.axes not in (
            ["sionna"], ["quadriga"])))), "")
    gains, roles = _roles(_variable(path, names[0] if names else None), args.axes, tool,
                          len(names) > 1)
    if roles.count("path") + roles.count("subcarrier") > 1:
        raise ValueError("--axes may name one axis of paths or of subcarriers, and no more")
    if ("path" in roles) != (len(names) > 1):
        raise ValueError("path gains need both an axis `path` in --axes, and their delays, as in "
                         "--channels FILE GAINS DELAYS")
    if args.subcarrier_spacing and "subcarrier" not in roles:
        raise ValueError("--subcarrier-spacing is given, but --axes names no axis `subcarrier`")
    values, delays, frequencies = _arranged(gains, gains.shape, roles), None, None
    if values.shape[2] > 1024:
        raise ValueError(f"would have {values.shape[2]:,} antennas, past 1,024: check --axes")
    if "path" in roles:
        delays = _aligned(_variable(path, names[1]), gains, roles, tool)
        delays = _arranged(delays, gains.shape, roles)
        values = _check_delays(values, delays)
    elif "subcarrier" in roles:
        frequencies = _frequencies(values.shape[1], args.subcarrier_spacing, rate * np.array(band))
    return ChannelSet.of(values, delays, frequencies, rate=rate, band=band,
                         power_control=args.power_control)


def read(args: argparse.Namespace, band: tuple[float, float], in_hz: bool) -> ChannelSet | None:
    """`band` is where the devices send: in cycles a sample, unless it is `in_hz`."""
    if not args.channels:
        for name in ("axes", "power_control", *SETTINGS):
            if getattr(args, name):
                raise ValueError(f"{flag(name)} needs --channels")
        return None
    path, *names = args.channels
    if len(names) > 2:
        raise ValueError("--channels takes one file, and the names of its gains and delays")
    rate = args.sample_rate or SETTINGS["sample_rate"].default
    if in_hz:
        if args.sample_rate:
            raise ValueError("--sample-rate does not apply, as the model gives its frequencies")
        rate = 2 * max(-band[0], band[1]) or rate
        band = band[0] / rate, band[1] / rate
    with naming(path):
        return _read(args, os.path.expanduser(path), names, rate, band)
