# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the parameters of Companion's blocks as C++, for the descriptors' templates.

An argument is a parameter as a template sees it (its text, and when called its value), or a
plain value. Simple arithmetic on numbers keeps its text, and so follows the flowgraph's
variables. Anything else is worked out now and becomes a constant.
"""

import ast
from typing import Any

import numpy as np
from gnuradio import jadce

from . import companion

# Not division: in C++, 1 / 10 is 0.
_SAME_IN_CPP = (ast.Expression, ast.Name, ast.Load, ast.Constant, ast.BinOp, ast.UnaryOp,
                ast.Add, ast.Sub, ast.Mult, ast.USub)


def _value(argument: Any) -> Any:
    return argument() if callable(argument) else argument


def _braces(items: Any) -> str:
    return "{" + ", ".join(map(str, items)) + "}"


def number(argument: Any) -> str:
    if callable(argument):
        try:
            tree = ast.parse(str(argument).strip(), mode="eval")
            if all(isinstance(node, _SAME_IN_CPP) for node in ast.walk(tree)):
                return ast.unparse(tree)
        except SyntaxError:
            pass  # Companion also takes 10m for 0.01.
    return repr(np.real(np.asarray(_value(argument))).item())


def text(argument: Any) -> str:
    """A string literal, with each byte that C++ might read as more than text in octal."""
    return '"' + "".join(chr(byte) if chr(byte).isalnum() and byte < 128 or byte in b"_ "
                         else f"\\{byte:03o}" for byte in _value(argument).encode()) + '"'


def matrix(argument: Any) -> str:
    """None is an empty matrix, and a list is one column."""
    if _value(argument) is None:
        return "jadce::matrix()"
    values = np.atleast_1d(np.asarray(_value(argument), dtype=complex))
    values = np.ascontiguousarray(values.reshape(len(values), -1))
    parts = _braces(values.view(float).ravel().tolist())
    return f"jadce::companion::matrix_of({values.shape[0]}, {values.shape[1]}, {parts})"


def covariance(argument: Any) -> str:
    inner = matrix(argument) if np.ndim(_value(argument)) else number(argument)
    return f"jadce::covariance_arg({inner})"


def numbers(argument: Any) -> str:
    return _braces(np.asarray(_value(argument), dtype=float).ravel().tolist())


def per_device(argument: Any) -> str:
    """None is an absent optional."""
    if _value(argument) is None:
        return "std::nullopt"
    if np.ndim(_value(argument)) == 0:
        return f"jadce::per_device({number(argument)})"
    return f"jadce::per_device(jadce::companion::vector_of({numbers(argument)}))"


def bernoulli_gaussian(activity: Any, spread: Any, gains: Any, spread_db: Any = 0) -> str:
    return (f"jadce::bernoulli_gaussian({per_device(activity)}, {covariance(spread)}, "
            f"{per_device(gains)}, {number(spread_db)})")


def gaussian_mixture(activity: Any, weights: Any, spreads: Any, means: Any, gains: Any) -> str:
    return (f"jadce::gaussian_mixture({per_device(activity)}, {numbers(weights)}, "
            f"{_braces(map(covariance, _value(spreads)))}, {matrix(means)}, {per_device(gains)})")


def directional_prior(activity: Any, antennas: Any, spread_deg: Any, sector_deg: Any, gains: Any,
                      spread_db: Any, spacing: Any) -> str:
    return (f"jadce::directional_prior({per_device(activity)}, {number(antennas)}, "
            f"{number(spread_deg)}, {numbers(sector_deg)}, {per_device(gains)}, "
            f"{number(spread_db)}, {number(spacing)})")


def constellation_prior(points: Any, activity: Any, gains: Any) -> str:
    symbols = jadce.constellation_prior(_value(points)).points
    return (f"jadce::constellation_prior({matrix(symbols)}, {per_device(activity)}, "
            f"{per_device(gains)})")


def _gaussian_receiver(noise: Any, spectrum: Any) -> str:
    shape = "" if _value(spectrum) is None else \
        f", jadce::companion::vector_of({numbers(spectrum)})"
    return f"jadce::gaussian_receiver({covariance(noise)}{shape})"


def _part(argument: Any) -> str:
    """A prior or a receiver: the variable block that holds it, or else its value."""
    if _is_name(argument):
        return str(argument)
    part = _value(argument)
    if isinstance(part, jadce.quantized_receiver):
        step = part.step if part.has_step else "std::nullopt"
        return f"jadce::quantized_receiver({covariance(part.noise)}, {part.bits}, {step})"
    if isinstance(part, jadce.gaussian_receiver):
        return _gaussian_receiver(part.noise, part.spectrum)
    if isinstance(part, jadce.magnitude_receiver):
        return f"jadce::magnitude_receiver({covariance(part.noise)})"
    gains = part.gains if getattr(part, "has_gains", False) else None
    if isinstance(part, jadce.bernoulli_gaussian):
        return bernoulli_gaussian(part.activity, part.covariance, gains, part.spread_db)
    if isinstance(part, jadce.gaussian_mixture):
        means = part.means if part.means.size else None
        return gaussian_mixture(part.activity, part.weights, part.covariances, means, gains)
    if isinstance(part, jadce.directional_prior):
        return directional_prior(part.activity, part.antennas, part.spread_deg, part.sector_deg,
                                 gains, part.spread_db, part.spacing)
    if isinstance(part, jadce.constellation_prior):
        return constellation_prior(part.points, part.activity, gains)
    raise ValueError(f"for C++ output, a {type(part).__name__} must be a variable block")


def _pilots(given: dict[str, Any]) -> str:
    family = str(given["pilot_family"])
    if family == "matrix":
        return matrix(given["pilots"])
    if family == "file":
        return matrix(companion.load("load_matrix", given["pilot_file"]()))
    arguments = [number(given["length"]), number(given["devices"])]
    if family in companion.SEEDED_FAMILIES:
        arguments.append(number(given["pilot_seed"]))
    if family == "zadoff_chu":
        arguments.append(number(given["pilot_spacing"]))
    if family == "gaussian":
        arguments.append(f"jadce::number_field::{given['field']}")
    return f"jadce::{family}_pilots({', '.join(arguments)})"


def _propagation(max_delay: Any, min_delay: Any, max_offset: Any, paths: Any, frequencies: Any,
                 times: Any) -> str:
    ranges = [f"double({number(each)})" for each in (max_delay, min_delay, max_offset)]
    profile = _braces([] if _value(paths) is None else map(numbers, _value(paths)))
    rows = [numbers([] if _value(each) is None else each) for each in (frequencies, times)]
    return "jadce::propagation" + _braces([*ranges, profile, *rows])


def _system_model(pilots: str, prior: str, receiver: str, antennas: Any, field: Any,
                  air: list[Any]) -> str:
    return (f"jadce::system_model({pilots}, {prior}, {receiver}, "
            f"{{{number(antennas)}, jadce::number_field::{field}, {_propagation(*air)}}})")


def model(given: dict[str, Any]) -> str:
    """What companion.model() makes of these parameters."""
    if given["source"] == "file":
        saved = companion.load("load_model", given["file"]())
        air = [getattr(saved.propagation, name, none) for name, none in companion.AIR.items()]
        return _system_model(matrix(saved.pilots), _part(saved.prior), _part(saved.receiver),
                             saved.antennas, saved.field, air)
    given = {**given, **companion.from_format(_value(given["format"]))}
    prior = _part(given["prior"]) if given["prior_type"] == "other" else bernoulli_gaussian(
        given["activity"], given["covariance"], given["gains"], given["spread_db"])
    kind, noise, bits = str(given["receiver_type"]), covariance(given["noise"]), given["bits"]
    changes = f".with_snr_db({number(given['snr_db'])})" if given["noise_from"] == "snr" else ""
    if kind == "other":
        receiver = _part(given["receiver"])
    elif kind == "gaussian":
        receiver = _gaussian_receiver(given["noise"], given["spectrum"])
    elif kind != "quantized":
        receiver = f"jadce::{kind}_receiver({noise})"
    elif given["step"]() and bits():
        receiver = f"jadce::quantized_receiver({noise}, {number(bits)}, {number(given['step'])})"
    else:
        receiver = f"jadce::gaussian_receiver({noise})"
        changes += f".with_bits({number(bits)})"
    return _system_model(_pilots(given), prior, receiver, given["antennas"], given["field"],
                         [given[name] for name in companion.AIR]) + changes


def _is_name(argument: Any) -> bool:
    return bool(callable(argument) and str(argument).strip().isidentifier())


def _grid(layout: Any, *more: int) -> str:
    return _braces([layout.fft_size, layout.prefix, layout.subcarriers, layout.symbols, *more])


def propagation(argument: Any) -> str:
    """None is an absent optional."""
    given = _value(argument)
    return "std::nullopt" if given is None else _propagation(
        *(getattr(given, name, none) for name, none in companion.AIR.items()))


def packet_format(argument: Any) -> str:
    """The variable block that holds it, or else its value."""
    link = _value(argument)
    return str(argument) if _is_name(argument) else (
        f"jadce::packet_format({link.devices}, {link.payload_bytes}, {link.spreading}, "
        f"{link.sample_rate!r}, {_grid(link)})")


def aloha_format(argument: Any) -> str:
    """Likewise."""
    link = _value(argument)
    return str(argument) if _is_name(argument) else (
        f"jadce::aloha_format({link.payload_bytes}, {link.spreading}, {link.pilots}, "
        f"{link.sample_rate!r})")


def frame_format(argument: Any) -> str:
    """Likewise, such as that of link.frame_format(period=3000)."""
    layout = _value(argument)
    return str(argument) if _is_name(argument) else (
        f"jadce::frame_format({layout.beacon_length}, {layout.guard}, {layout.period}, "
        f"{layout.sample_rate!r}, {layout.start_time!r}, {_grid(layout, layout.data_symbols)})")


def named_model(argument: Any) -> str:
    """A model's variable block, or link.model(...) of a packet format's."""
    link, dot, _ = str(argument).strip().partition(".model(")
    if not dot or not link.isidentifier():
        return str(argument)
    made = _value(argument)
    return f"{link}->model({made.antennas}, {propagation(made.propagation)})"


def variable(name: str, kind: str, value: str) -> str:
    """The members for a variable block of the class jadce::`kind`, after Companion's type.

    Its callback is remake_NAME(value): one that named the variable would call itself.
    """
    return (f"{name}_unused;\n"
            f"    jadce::companion::variable<jadce::{kind}> {name} = {value};\n"
            f"    void remake_{name}(const jadce::{kind}& next_value)\n"
            f"    {{ {name} = next_value; set_{name}({{}}); }}")
