# SPDX-License-Identifier: GPL-3.0-or-later
"""What `jadce decode` makes of a whole recording, in words."""

from typing import Any

import numpy as np

from .decode_results import Results
from .packets import PacketResults
from .recording import Recording


# A fault in so small a share of the frames is named. Chance gives advice to one in 100,000.
_NOTABLE = 0.01


def _advice(results: Results) -> list[str]:
    return [f"in {count:,} of {results.frames:,} frames, {text}"
            for text, count in results.advice.most_common(1) if count >= _NOTABLE * results.frames]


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
            "the channel count, sample type, scale and framing, " +
            (f"and this: {'; '.join(causes)}" if causes else
             "the pilots, and the model's powers, which --learn finds"))


def judge(results: Results, recording: Recording, findings: list[Any],
          learning: bool) -> tuple[str | None, list[str]]:
    """The failure if there is one, and otherwise the warnings."""
    causes = [each.text for each in findings if not each.corrected] + _advice(results)
    if 2 * results.misfits > results.frames:
        return _misfit(results, recording, causes), []
    if 2 * results.advice.total() > results.frames and _advice(results):
        return "; ".join(causes), []
    if results.misfits >= _NOTABLE * results.frames and not causes:
        causes.append(_misfit(results, recording, []))
    if learning and 10 * results.detections < results.frames and not causes:
        causes.append("learning found next to no devices: if some did send, it took them for "
                      "noise, so check the pilots and the timing")
    return None, causes


def judge_packets(results: PacketResults, findings: list[Any]) -> tuple[str | None, list[str]]:
    """The same for packets."""
    causes = [each.text for each in findings if not each.corrected]
    causes += [f"in {count:,} of {results.frames:,} frames, devices lie beyond {setting}"
               for setting, count in results.out_of_range.items()
               if count >= _NOTABLE * results.frames]
    if results.out_of_work:
        causes.append(f"{results.out_of_work:,} of {results.frames:,} slots reached their bound on "
                      "work, and may hold more packets: raise --max-work")
    if results.packets == 0 < results.undecoded:
        return "; ".join([*causes, "devices were heard, but no packet passed its CRC: check "
                          "--payload-bytes and --spreading, or they are too weak or too many"]), []
    if results.packets == 0:
        causes.append("no device was heard: if some did send, check --devices, the grid and the "
                      "framing, and try --swap-iq")
    return None, causes


def describe_learned(given: Any, learned: Any) -> str:
    def change(read: Any) -> str:
        before, after = (np.trace(read(model)).real for model in (given, learned))
        return f"{10 * np.log10(after / before):+.1f} dB" if before > 0 < after else "no power"

    noise = change(lambda model: model.receiver.noise)
    channels = change(lambda model: model.prior.covariance * model.prior.gains.mean())
    return (f"Learned: {learned.prior.activity.sum():.1f} active devices a frame, at an SNR of "
            f"{learned.snr_db:.1f} dB. Against the given model, the noise is {noise} and the "
            f"channels {channels}.")
