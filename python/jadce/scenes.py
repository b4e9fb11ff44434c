# SPDX-License-Identifier: GPL-3.0-or-later
"""The scene of a command: a model from a few settings, or a model file varied by them."""

import math
from typing import Any

import numpy as np
from gnuradio import jadce

from .companion import PILOT_FAMILIES, generate_pilots
from .settings import Setting, Settings, flag, with_defaults
from .settings import add_settings, given  # noqa: F401  (release 1.0 had them here)
from .signatures import parameters

#: These are left out of a sweep's points and columns unless they are given.
AIR = {
    "max_delay": Setting(float, (0, 4096), 0.0, "SAMPLES", "each device is late by up to this",
                         "largest delay (samples)"),
    "max_offset": Setting(float, (0, 0.5), 0.0, "CYCLES", "the largest CFO, in cycles a "
                          "sample", "largest CFO (cycles a sample)"),
    "delay_spread": Setting(float, (0, 512), 0.0, "SAMPLES", "RMS, of exponential multipath",
                            "delay spread (samples)"),
    "spread_db": Setting(float, (0, 100), 0.0, "DB", "the range of a device's power from frame to "
                         "frame", "spread of power (dB)"),
}
SCENE = {
    "length": Setting(int, (1, 65536), 256, "L", "samples in a pilot", "pilot length L"),
    "devices": Setting(int, (1, 65536), 512, "N", "devices, active or not", "devices N"),
    "antennas": Setting(int, (1, 1024), 10, "M", "antennas at the receiver", "antennas M"),
    "activity": Setting(float, (0, 1), 0.1, "P", "the chance that a device is active"),
    "snr_db": Setting(float, (-200, 200), 10.0, "DB", "E|HX|^2 / E|W|^2", "SNR (dB)"),
    "bits": Setting(int, (0, 16), 0, "B", "of the ADC, 1 to 16; 0 for no quantizer"),
    "pilots": Setting(str, PILOT_FAMILIES, "gaussian", "FAMILY", ", ".join(PILOT_FAMILIES)),
    "correlation": Setting(float, (-1, 1), 0.0, "R", "of a channel, from antenna to antenna"),
    "noise_correlation": Setting(float, (-1, 1), 0.0, "R", "the same for the noise"),
    **AIR,
}
SEED = Setting(int, (0, 2 ** 63 - 1), 1, "SEED", "of pilots, devices and noise")
_SIZES = ("length", "devices", "antennas")


def _rebuilt(part: Any, **changes: Any) -> Any:
    """A prior, a receiver or a propagation, with some of its arguments changed."""
    arguments = {name: getattr(part, name) for name in parameters(type(part).__init__)
                 if getattr(part, f"has_{name}", True)}
    return type(part)(**{**arguments, **changes})


def _propagation(settings: Settings, base: Any = None) -> Any:
    changes = {name: settings[name] for name in ("max_delay", "min_delay", "max_offset")
               if name in settings}
    if "delay_spread" in settings:
        spread = settings["delay_spread"]
        changes["paths"] = jadce.exponential_paths(spread) if spread else None
    if "paths" in settings:
        changes["paths"] = settings["paths"]
    return _rebuilt(base or jadce.propagation(), **changes)


def shift_spacing(settings: Settings, length: int) -> int:
    """Of Zadoff-Chu pilots: two samples clear of the latest path, so that no two sound alike."""
    air = _propagation(settings)
    reach = air.max_delay + (air.paths[0][-1] if air.paths else 0)
    return min(math.ceil(reach) + 2, length) if reach else 1


def generate(settings: Settings, seed: int, covariance: Any = None, paths: Any = None) -> Any:
    """A Bernoulli-Gaussian model. A measured `covariance` replaces antennas and correlation, and
    measured `paths` the delay spread."""
    scene = with_defaults(settings, SCENE) | ({"paths": paths} if paths else {})
    if covariance is None:
        covariance = jadce.exponential_covariance(scene["antennas"], scene["correlation"], 0.6)
    noise = jadce.exponential_covariance(len(covariance), scene["noise_correlation"], -1.1)
    model = jadce.system_model(
        generate_pilots(scene["pilots"], scene["length"], scene["devices"], seed, "complex",
                        shift_spacing(scene, scene["length"])),
        jadce.bernoulli_gaussian(scene["activity"], covariance, None, scene["spread_db"]),
        jadce.gaussian_receiver(noise), propagation=_propagation(scene))
    return model.with_snr_db(scene["snr_db"]).with_bits(scene["bits"])


def _cut_part(part: Any, length: int, devices: int, antennas: int) -> Any:
    """The same part of a model for the first rows, devices and antennas."""
    first = slice(antennas)
    kept: dict[str, Any] = {
        "activity": slice(devices), "gains": slice(devices), "means": (..., first),
        "frequencies": slice(length), "times": slice(length),
        **dict.fromkeys(("covariance", "covariances", "noise"), (..., first, first))}
    sizes = {"antennas": antennas} if "antennas" in parameters(type(part).__init__) else {}
    return _rebuilt(part, **sizes, **{
        name: np.asarray(getattr(part, name))[kept[name]]
        for name in kept.keys() & parameters(type(part).__init__)
        if getattr(part, f"has_{name}", True) and getattr(part, name) is not None})


def _cut(model: Any, settings: Settings) -> Any:
    sizes = {name: settings.get(name, getattr(model, name)) for name in _SIZES}
    for name, size in sizes.items():
        if size > getattr(model, name):
            raise ValueError(f"{flag(name)} is {size}, but the model file has only "
                             f"{getattr(model, name)}")
    length, devices, antennas = sizes.values()
    prior, receiver, air = (_cut_part(part, length, devices, antennas) for part in (
        model.prior, model.receiver, model.propagation or jadce.propagation()))
    return jadce.system_model(model.pilots[:length, :devices], prior, receiver, antennas,
                              model.field, air)


def with_air(model: Any, settings: Settings) -> Any:
    """The model with those settings of AIR that are given, in its own propagation's units."""
    if "spread_db" in settings:
        if "spread_db" not in parameters(type(model.prior).__init__):
            raise ValueError("--spread-db needs a model file with a Bernoulli-Gaussian prior, or "
                             "a directional one")
        model = model.with_prior(_rebuilt(model.prior, spread_db=settings["spread_db"]))
    return model.with_propagation(_propagation(settings, model.propagation))


def vary(model: Any, settings: Settings) -> Any:
    """The model with these settings. Sizes keep its first samples, devices and antennas."""
    for name in settings.keys() & {"pilots", "correlation", "noise_correlation"}:
        raise ValueError(f"{flag(name)} cannot be given with --model, whose file sets it")
    if "bits" in settings and model.receiver.hides_phase:
        raise ValueError("--bits does not suit the model file's receiver, which sees no phase")
    if settings.keys() & _SIZES:
        model = _cut(model, settings)
    for name in ("activity", "snr_db", "bits"):
        if name in settings:
            model = getattr(model, f"with_{name}")(settings[name])
    return with_air(model, settings)


def _describe_air(model: Any) -> str:
    air = model.propagation or jadce.propagation()
    time, frequency = ("samples", "cycles a sample") if air.frequencies is None else ("s", "Hz")
    paths = len(air.paths[0]) if air.paths else 1
    return "".join(f", {text}" for holds, text in [
        (air.max_delay or air.min_delay,
         f"delays of {air.min_delay:g} to {air.max_delay:g} {time}"),
        (air.max_offset, f"offsets up to {air.max_offset:g} {frequency}"),
        (paths > 1, f"{paths} paths"),
        (model.prior.spread_db, f"powers over {model.prior.spread_db:g} dB")] if holds)


def describe(model: Any, family: str = "") -> str:
    bits = getattr(model.receiver, "bits", 0)
    converter = f"{bits}-bit converters" if bits else (
        "magnitudes only" if model.receiver.hides_phase else "no quantizer")
    return (f"{model.devices} devices, {family}{' ' * bool(family)}pilots of {model.length} "
            f"samples, {model.antennas} antenna{'s' * (model.antennas > 1)}, "
            f"activity {model.prior.activity.mean():.4g}, "
            f"SNR {round(model.snr_db, 2) + 0:g} dB, {converter}{_describe_air(model)}")
