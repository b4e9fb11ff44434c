# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of `jadce prach` that describe the cell and its occasions."""

import argparse
from typing import Any, NamedTuple

from .. import jadce_python as core
from ..recordings.prach.schedule import Slot, slots_of
from ._recordings import whole

DEFAULT_PERIOD = 0.01  # a radio frame
_DAY = 86400  # seconds: prach_detector's limit too
# By a preamble's spacing, an index of NR with FDD whose occasions lie at its frequencies.
_INDEX_OF_SPACING = {1250: 0, 5000: 60}
_SHORT_INDEX = 87


class Occasions(NamedTuple):
    config: Any
    slots: list[Slot]
    period: float
    cell: Any  #: None without a configuration index


def _number_or_auto(text: str) -> float | None:
    try:
        return None if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor auto") from None


def add_cell_arguments(parser: argparse.ArgumentParser) -> None:
    cell = parser.add_argument_group("cell", "RRC's spellings serve too, such as kHz30.")
    cell.add_argument("--root-index", type=whole(0, 837), required=True, metavar="INDEX",
                      help="the first logical root: prach-RootSequenceIndex")
    cell.add_argument("--zone", type=whole(0, 15), required=True, metavar="INDEX",
                      help="zeroCorrelationZoneConfig")
    cell.add_argument("--restricted-set", default="unrestricted", metavar="NAME",
                      help="restrictedSetConfig: unrestricted (default), A or B. LTE's "
                      "highSpeedFlag is A")
    cell.add_argument("--configuration-index", type=whole(0), metavar="INDEX",
                      help="prach-ConfigurationIndex, which sets the format and the times")
    cell.add_argument("--standard", default="nr", metavar="NAME", help="nr (default) or lte")
    cell.add_argument("--duplex", default="fdd", metavar="NAME", help="fdd (default) or tdd")
    cell.add_argument("--resource-blocks", type=whole(1), metavar="COUNT",
                      help="of the uplink carrier, which places the occasions in it")
    cell.add_argument("--carrier-spacing", metavar="HZ", help="of the uplink's subcarriers "
                      "(default: a short format's --spacing, or 15e3)")
    cell.add_argument("--spacing", metavar="HZ", help="of a short format's subcarriers (default "
                      "15e3, or with --configuration-index the carrier's)")
    cell.add_argument("--frequency-start", type=whole(0), default=0, metavar="BLOCK",
                      help="the first occasion's lowest resource block in the carrier (default 0)")
    cell.add_argument("--frequency-occasions", default="1", metavar="COUNT",
                      help="msg1-FDM: 1 (default), 2, 4 or 8")
    place = parser.add_argument_group("occasions")
    place.add_argument("--start", type=_number_or_auto, default=0.0, metavar="SECONDS",
                       help="from the first sample to the first occasion, or with "
                       "--configuration-index to frame 0 (default 0); or auto")
    place.add_argument("--center", type=_number_or_auto, default=0.0, metavar="HZ",
                       help="in the recording, of the middle subcarrier, or with "
                       "--resource-blocks of the carrier (default 0); or auto")
    by_hand = parser.add_argument_group("in place of --configuration-index")
    by_hand.add_argument("--preamble-format", metavar="NAME", help="0 (default) to 3, A1 to A3, "
                         "B1 to B4, C0, C2, A1/B1 to A3/B3, or LTE0 to LTE3")
    by_hand.add_argument("--period", type=float, metavar="SECONDS",
                         help="from one occasion to the next (default 0.01); 0 for just one")
    by_hand.add_argument("--symbol", type=whole(0), metavar="INDEX", help="of its subframe, at "
                         "which a short format starts. That may lengthen the prefix")


def _cell(args: argparse.Namespace, index: int, duplex: str, spacing: Any) -> Any:
    return core.prach_cell(index, args.root_index, args.zone, args.resource_blocks,
                           args.frequency_start, args.frequency_occasions, duplex,
                           args.carrier_spacing, spacing, args.restricted_set, args.standard)


def _check_time(name: str, value: float, least: float) -> None:
    if not least <= value <= _DAY:
        raise ValueError(f"--{name} is {value:g}: it is in seconds, and must be from {least:g} to "
                         f"{_DAY}")


def _by_index(args: argparse.Namespace) -> Occasions:
    for name in "period", "symbol":
        if getattr(args, name) is not None:
            raise ValueError(f"--configuration-index sets the occasions' times: leave out --{name}")
    if args.resource_blocks is None:
        raise ValueError("--configuration-index needs --resource-blocks, to place the occasions")
    cell = _cell(args, args.configuration_index, args.duplex, args.spacing)
    if args.preamble_format and _format(args) != cell.config.format:
        raise ValueError(f"--preamble-format is {args.preamble_format}, but --configuration-index "
                         f"{args.configuration_index} has format {cell.config.format}")
    return Occasions(cell.config, slots_of(cell), cell.period, cell)


def _format(args: argparse.Namespace) -> str:
    """In an LTE cell, a bare number is one of LTE's formats."""
    name = core.prach_config(args.preamble_format or "0").format
    # The smallest cell, for the standard's name however it is spelt.
    is_lte = core.prach_cell(0, 0, 0, 6, standard=args.standard).standard == "lte"
    if is_lte and not name.removeprefix("LTE").isdigit():
        raise ValueError(f"--preamble-format is {name}, but LTE has only 0 to 3")
    return "LTE" + name.removeprefix("LTE") if is_lte else name


def _by_hand(args: argparse.Namespace) -> Occasions:
    config = core.prach_config(_format(args), args.root_index, args.zone, args.spacing,
                               args.restricted_set, args.carrier_spacing, args.symbol)
    period = DEFAULT_PERIOD if args.period is None else args.period
    _check_time("period", period, 0)
    if 0 < period < config.duration * (1 - 1e-9):
        raise ValueError(f"--period is {period:g}: it must be 0, or at least the preamble's "
                         f"{config.duration:g} seconds")
    if args.resource_blocks is None:
        if args.frequency_start or args.frequency_occasions.lower() not in ("1", "one"):
            raise ValueError("--frequency-start and --frequency-occasions need --resource-blocks")
        return Occasions(config, [Slot(0, config, 0)], period, None)
    args = argparse.Namespace(**vars(args))
    args.standard = "lte" if config.format.startswith("LTE") else args.standard
    cell = _cell(args, _INDEX_OF_SPACING.get(int(config.spacing), _SHORT_INDEX), "fdd",
                 config.spacing)
    return Occasions(config, [Slot(0, config, each.center, each.frequency_index)
                              for each in slots_of(cell)[:cell.frequency_occasions]], period, None)


def occasions_of(args: argparse.Namespace) -> Occasions:
    by_index = args.configuration_index is not None
    _check_time("start", args.start or 0, -_DAY if by_index else 0)
    return _by_index(args) if by_index else _by_hand(args)
