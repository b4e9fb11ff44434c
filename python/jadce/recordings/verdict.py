# SPDX-License-Identifier: GPL-3.0-or-later
"""What `jadce decode` makes of a whole recording, in words."""

import re
from typing import Any

import numpy as np

from .decode_results import Results
from .faults import NOTABLE, Verdict
from .packets import PacketResults
from .recording import Recording

_FLAGS = {"max_delay": "--max-delay", "min_delay": "--min-delay",
          "max_offset": "--max-device-offset"}
# Of the packets heard. A working link loses a few to fades.
_MANY_UNDECODED = 0.1


def _with_flags(advice: str, air: Any) -> str:
    """Adds the flag and the present value of each range that the advice would widen."""
    if not re.search("(raise|lower|propagation with) m.._", advice):
        return advice
    return advice + " ({})".format(", ".join(
        f"{flag} is now {getattr(air, name, 0):.3g}" for name, flag in _FLAGS.items()
        if name in advice))


def _misfit(results: Results, recording: Recording, causes: list[str]) -> str:
    verdict = f"the model does not fit {results.misfits:,} of {results.frames:,} frames"
    if recording.rounding_loss_db > 3:
        return (f"{verdict}: at this scale, rounding to {recording.format} adds "
                f"{recording.rounding_loss_db:.0f} dB to its noise; check the scale, or give the "
                "model that noise or a quantizer, or try --learn")
    if 2 * results.right_noise > results.frames:  # Learning would only hide the fault.
        return f"{verdict}, though the idle rows have its noise: " + (
            "; ".join(causes) or "check the pilots and the timing")
    return (f"{verdict} (the noise is over 6 dB off, or far too many devices seem active); check "
            "the channel count, sample type, sample rate, scale and framing, " +
            (f"and this: {'; '.join(causes)}" if causes else
             "the pilots, and the model's powers, which --learn finds"))


def judge(results: Results, recording: Recording, air: Any, learning: bool) -> Verdict:
    """`air` is the model's propagation."""
    def reword(advice: str) -> str:
        return _with_flags(advice, air)

    if 2 * results.misfits > results.frames:
        return Verdict(_misfit(results, recording, results.faults.causes(reword)), [])
    failure, warnings = results.faults.judge(reword)
    if not failure and not warnings:
        if results.misfits >= NOTABLE * results.frames:
            warnings.append(_misfit(results, recording, []))
        elif learning and 10 * results.detections < results.frames:
            warnings.append("learning found next to no devices: if some did send, it took them "
                            "for noise, so check the pilots and the timing")
    return Verdict(failure, warnings)


def judge_packets(results: PacketResults, air: Any) -> Verdict:
    failure, warnings = results.faults.judge(lambda advice: _with_flags(advice, air))
    if failure:
        return Verdict(failure, [])
    if results.out_of_work:
        warnings.append(f"{results.out_of_work:,} of {results.frames:,} slots reached their bound "
                        "on work, and may hold more packets: raise --max-work")
    if results.packets == 0 < results.undecoded:
        return Verdict("; ".join([
            *warnings, "devices were heard, but no packet passed its CRC: check --payload-bytes, "
            "--spreading and the sample rate, or they are too weak or too many"]), [])
    if results.undecoded > _MANY_UNDECODED * (results.packets + results.undecoded):
        warnings.append(f"{results.undecoded:,} packets failed their CRC: they are too weak or too "
                        "many, or look for interference and check the sample rate")
    if results.packets == 0:
        warnings.append("no device was heard: if some did send, check --devices, the grid, the "
                        "framing and the sample rate, and try --swap-iq")
    return Verdict(None, warnings)


def describe_learned(given: Any, learned: Any) -> str:
    def change(read: Any) -> str:
        before, after = (np.trace(read(model)).real for model in (given, learned))
        return f"{10 * np.log10(after / before):+.1f} dB" if before > 0 < after else "no power"

    noise = change(lambda model: model.receiver.noise)
    channels = change(lambda model: model.prior.covariance * model.prior.gains.mean())
    return (f"Learned: {learned.prior.activity.sum():.1f} active devices a frame, at an SNR of "
            f"{learned.snr_db:.1f} dB. Against the given model, the noise is {noise} and the "
            f"channels {channels}.")
