# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/write_stubs.py from the bindings. Do not edit.
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

from gnuradio import gr  # type: ignore[attr-defined]
from numpy.typing import ArrayLike, NDArray

_pilot_recipes: deque[tuple[str, tuple[Any, ...], NDArray]]
_prior = prior
_receiver = receiver
_propagation = propagation
_frame_format = frame_format

@dataclass(frozen=True, eq=False)
class active_posterior:
    """What noisy rows r = x + n say about x, given that the device is active.

    mean: E[x | r, active], one row each.
    covariance: Cov[x | r, active], averaged over the rows.
    log_ratio: log p(r | active) - log p(r | silent) of each row.
    """
    mean: NDArray
    covariance: NDArray
    log_ratio: NDArray

def align_phase(estimate: ArrayLike, truth: ArrayLike) -> NDArray:
    """Turns each column of `estimate` to fit `truth`, by the phase that magnitudes hide. """

class aloha_decoder(gr.block):
    """Turns a radio's streams, one for each antenna, into packets.

    The port `pdus` has a PDU for each packet, with the keys device, counter, time, start, offset
    and snr_db. The port `report` has the events undecoded, overflow, finding and status.

    max_offset, radio_rate, method: as for aloha_solver.
    vectors: one input of sample vectors, in place of an input for each antenna.
    """
    def __init__(self, link: aloha_format, antennas: int = 1, max_offset: float = 2000.0, radio_rate: float = 0.0, method: str = 'turbo', vectors: bool = False) -> None:
        ...
    def findings(self) -> list[timing_finding]:
        """The faults seen so far: a timing_finding for each cause. """
    def packets(self) -> int:
        """The packets that were delivered. """
    def undecoded(self) -> int:
        """The bursts that were heard, but failed their CRC. """
    def overflows(self) -> int:
        """The breaks in the stream. """

class aloha_format:
    """A burst that a device may send at any time, with no beacon and no register.

    payload_bytes: the longest payload, up to 255.
    spreading: the resource elements that carry each QPSK symbol.
    pilots: the size of the pool from which each burst takes one.
    """
    def __init__(self, payload_bytes: int = 26, spreading: int = 4, pilots: int = 8, sample_rate: float = 1920000.0) -> None:
        ...
    @property
    def payload_bytes(self) -> int:
        ...
    @property
    def spreading(self) -> int:
        ...
    @property
    def pilots(self) -> int:
        ...
    @property
    def sample_rate(self) -> float:
        ...
    @property
    def burst_length(self) -> int:
        """The samples of a burst. """
    def waveform(self, device: int, payload: Any, counter: int = 0, radio_rate: float = 0.0) -> NDArray:
        """One burst, of unit mean power. The payload may be shorter than payload_bytes.

        device, counter: each from 0 to 65,535.
        radio_rate: if not 0, the burst is resampled to this, and has a few samples more at each end.
        """

@dataclass(frozen=True, eq=False)
class aloha_result:
    """The bursts of a stream, in order of time.

    devices, counters, payloads: an entry for each packet that passed its CRC.
    starts: of each, in samples from the stream's first.
    offsets, snr_db: its CFO in Hz, and the SNR of one resource element at one antenna.
    undecoded: the start of each burst that was heard, but whose CRC failed.
    invalid: the samples that were NaN or infinite, and were read as 0.
    findings: the faults seen, one for each cause. Power that no packet explains is one of them.
    """
    devices: NDArray
    counters: NDArray
    payloads: list[bytes]
    starts: NDArray
    offsets: NDArray
    snr_db: NDArray
    undecoded: NDArray
    undecoded_offsets: NDArray
    undecoded_snr_db: NDArray
    invalid: int
    findings: list[timing_finding] | Any = ...

class aloha_solver:
    """Finds bursts at any time and CFO, and reads their packets. It is told no noise, power or delay.

    max_offset: the largest CFO to search for, in Hz.
    radio_rate: the rate of the samples, if it is not the link's.
    method: "turbo", or a baseline: "sic" cancels only packets that pass their CRC, and
        "single_user" cancels nothing.
    """
    def __init__(self, link: aloha_format, antennas: int = 1, max_offset: float = 2000.0, radio_rate: float = 0.0, method: str = 'turbo') -> None:
        ...
    @property
    def latency(self) -> int:
        """A burst has come out once the stream has gone on so many samples past its end. """
    def decode(self, samples: ArrayLike, more: bool = False) -> aloha_result:
        """Reads any number of sample vectors, at any scale.

        more: the stream goes on in the next call, which then gives the bursts that are not settled
            yet. The results do not depend on how a stream is cut into calls.
        """

class aloha_source(gr.sync_block):
    """Sends each PDU on the port `pdus` as a burst, at once.

    A PDU is refused, counted and logged if it holds neither bytes nor text, is too long, or finds
    `queue` others waiting.

    amplitude: the RMS of a burst.
    continuous: send zeros between bursts, so that a radio or a Throttle must set the pace.
        Otherwise each burst is tagged tx_sob, tx_eob and packet_len.
    radio_rate: the rate of the output, if it is not the link's.
    counter: of the first packet.
    """
    def __init__(self, link: aloha_format, device: int = 0, amplitude: float = 1.0, continuous: bool = True, radio_rate: float = 0.0, counter: int = 0, queue: int = 1024) -> None:
        ...
    def sent(self) -> int:
        """The PDUs that were sent. """
    def refused(self) -> int:
        """The PDUs that were refused. """
    def waiting(self) -> int:
        """The PDUs that wait to be sent. """

class beacon_source(gr.sync_block):
    """Sends the beacon in each frame.

    Each burst has the tags tx_sob, tx_time and tx_eob. With `continuous`, zeros fill
    the time between beacons and the whole stream is one burst, which has a tx_time only if
    the format has a start_time. frames=0 never stops.
    """
    def __init__(self, format: _frame_format, amplitude: float = 1.0, frames: int = 0, continuous: bool = False) -> None:
        ...

class bernoulli_gaussian(prior):
    """A device is silent, or has a Gaussian channel.

    activity: one probability, or N of them.
    covariance: E[x x^H] of an active row read as a column. It may be singular. A number
        stands for a scaled identity.
    gains: N power factors on the covariance.
    spread_db: in each frame an active device's power is uniform in dB over a range this wide,
        with its mean unchanged.
    """
    def __init__(self, activity: ArrayLike, covariance: ArrayLike = 1.0, gains: ArrayLike | None = None, spread_db: float = 0.0) -> None:
        ...

def best_step(bits: int) -> float:
    """The step with the least squared error for a real Gaussian of unit variance. """

def calibrate(silent: ArrayLike, step: float = 0.0, length: int = 0) -> calibration:
    """Measures DC offset and noise covariance from rows captured in silence.

    With the converter's `step`, the noise is that ahead of the converter, as
    quantized_receiver takes it. Without, it includes the rounding error. With the
    pilots' `length`, it measures the noise's spectrum too, as gaussian_receiver takes it.
    """

class calibration:
    """What calibrate() measures. """
    @property
    def dc_offset(self) -> NDArray:
        """The mean of each antenna, for converter_input. """
    @property
    def noise(self) -> NDArray:
        """The covariance about that mean, for a receiver. """
    @property
    def spectrum(self) -> NDArray | None:
        """The noise's relative powers by bin of fftfreq(length), or None without a length. """

@dataclass(frozen=True, eq=False)
class cell_layout:
    """Where the devices are.

    distances: from the array, in metres.
    gains: the power that reaches one antenna, in watts. To set it against thermal_noise(), give
        the pilots unit power a sample: multiply unit-energy ones by sqrt(L).
    """
    distances: NDArray
    angles_deg: NDArray
    gains: NDArray

@dataclass(frozen=True, eq=False)
class channel_average:
    """Averages over the single-vector channel r = x + n.

    error: the MMSE matrix.
    information: I(x; r) in nats.
    """
    error: NDArray
    information: float

class channel_model(model_block):
    """Turns the N rows of X into the L rows of Q(HX + W).

    Behind a device_source with the same seed, frame k is simulate(model, seed, k).received.
    """
    def __init__(self, model: system_model, seed: int = 0) -> None:
        ...

class constellation_prior(prior):
    """Signal detection: each entry of an active row is one of the points, with equal chances.

    points: a list of symbols, or a constellation from gnuradio.digital.
    activity: below 1, devices may also be silent.
    gains: N power factors.

    The posterior is exact if the noise is diagonal or there are at most 256 possible rows.
    Otherwise it is approximated by expectation propagation over the entries of a row.
    """
    def __init__(self, points: Any, activity: ArrayLike = 1.0, gains: ArrayLike | None = None) -> None:
        ...
    @property
    def points(self) -> NDArray:
        """The symbols. """

def contributions(model: system_model, result: Any) -> NDArray:
    """Each active device's part of the frame, in order: active x L x M. It takes a solver's result or a simulated frame. """

class converter_input(gr.sync_block):
    """Turns rows of "sc8" or "sc16" codes into complex rows.

    Code k becomes (k + 1/2) * full_scale / 2**(code_bits - 1), less the DC offset.

    code_bits: the bits that the codes span; 0 for all 8 or 16.
    full_scale: 0 for the span of the model's quantizer, or 1 if it has none.
    dc_offset: None, or one value for each antenna.
    """
    def __init__(self, model: system_model, format: str = 'sc16', code_bits: int = 0, full_scale: float = 0.0, dc_offset: ArrayLike | None = None) -> None:
        ...

class custom_prior(prior):
    """A device is silent, or has a channel whose law your own functions give.

    posterior(r, noise, gains): the denoiser. Row n of r, N x M, is sqrt(gains[n]) times an active
        row, plus Gaussian noise whose M x M covariance is `noise`. N and the gains vary from call
        to call. It returns three arrays: the posterior means of those scaled rows, N x M; the N
        values of log p(r | active) - log p(r | silent); and the posterior covariance, as M x M
        for all rows or as N x M x M.
    sample(rng, count): count x M active rows at unit gain, drawn with that NumPy generator.
        Simulation, state evolution and false_alarm_rate need it.
    activity, covariance, gains: as for bernoulli_gaussian.

    Several threads may call them at once. What they raise reaches the caller. A block logs it and
    drops the frame, and ends its stream after 32 such frames in a row.
    """
    def __init__(self, activity: ArrayLike, covariance: ArrayLike, posterior: Any, sample: Any = None, gains: ArrayLike | None = None) -> None:
        ...
    @property
    def posterior(self) -> Any:
        """The denoiser. """
    @property
    def sample(self) -> Any:
        """The sampler, or None. """

class device_source(model_block):
    """Draws who is active, and over what channel: N rows a frame.

    Frame k is draw_devices(model, seed, k).channels. After a stop it carries on where it was;
    after a run that came to its end it begins again at frame 0.

    frames: how many to send; 0 never stops.
    measured: rows of M columns to draw from, each with a random phase, in place of the prior.
    """
    def __init__(self, model: system_model, seed: int = 0, frames: int = 0, measured: ArrayLike | None = None) -> None:
        ...

def dft_pilots(length: int, devices: int, seed: int = 0) -> NDArray:
    """Random rows of a DFT matrix. Each column has unit energy. """

class directional_prior(prior):
    """A device is silent, or reaches a uniform linear array from a direction of its own.

    In each frame that direction is uniform over sector_deg, and about it the row has the
    covariance of ula_covariance. Angles are in degrees from broadside.

    spread_deg: the standard deviation of a device's angles about its direction.
    spacing: between antennas, in wavelengths.
    activity, gains, spread_db: as for bernoulli_gaussian.
    """
    def __init__(self, activity: ArrayLike, antennas: int = 64, spread_deg: float = 3.0, sector_deg: ArrayLike = (-60, 60), gains: ArrayLike | None = None, spread_db: float = 0.0, spacing: float = 0.5) -> None:
        ...
    @property
    def spread_deg(self) -> float:
        """The spread of a device's angles. """
    @property
    def sector_deg(self) -> tuple:
        """The range of the directions. """
    @property
    def spacing(self) -> float:
        """Between antennas, in wavelengths. """
    @property
    def has_spread_db(self) -> bool:
        """Always: it precedes spacing. """

def draw_devices(model: system_model, seed: int = 0, number: int = 0, measured: ArrayLike | None = None) -> frame:
    """The first half of simulate(): who is active, and over what channel.

    measured: rows of M columns. An active device gets one of them, with a random phase and its
        own gain, in place of a draw from the prior.
    """

def drop_devices(devices: int, seed: int = 0, *, radius: float = 500.0, min_distance: float = 35.0, power_dbm: float = 23.0, loss_at_1km_db: float = 128.1, loss_exponent: float = 3.76, shadowing_db: float = 0.0) -> cell_layout:
    """Places devices uniformly over the area of a round cell. Returns a cell_layout.

    Distances are in metres. Each device sends power_dbm, and loses
    loss_at_1km_db + 10 loss_exponent log10(distance / 1 km) dB, plus Gaussian shadowing with a
    standard deviation of shadowing_db.
    """

class ep_estimator(model_block):
    """Runs an ep_solver, with the same options, on each frame of L rows.

    Output 0 has the N estimated rows, and the optional output 1 has N probabilities of activity.
    The message port `report` has a dictionary for each frame: frame, offset, status, active,
    iterations, nmse, error and residual. A broken frame gives no rows, and a report with the
    status 'dropped' and a reason.

    threads: they work on frames side by side, or share one frame when it is alone or the solver
        is learning. The output is the same.
    frame_tag: the key of the tag that starts a frame; empty if frames are back to back.
    posteriors, history: must stay False, as the block has no port for them.
    """
    def __init__(self, model: system_model, method: str = 'auto', max_iterations: int = 50, tolerance: float = 1e-05, learn: bool = False, threads: int = 1, frame_tag: str = '', *, forgetting: float = 0.95, threshold: float = 0.5, false_alarm_rate: float = 0.0, posteriors: bool = False, history: bool = False) -> None:
        ...
    def set_threshold(self, threshold: float) -> None:
        """Detects by probability from now on. """
    def set_false_alarm_rate(self, rate: float) -> None:
        """Detects by false-alarm rate from now on; 0 returns to the threshold. """
    def learned_model(self) -> system_model:
        """What has been learned up to the last frame. Without learning it is model(). """

class ep_solver:
    """Joint activity detection and channel estimation by expectation propagation.

    method: 'auto' is the fastest method that is safe for the model, 'paper' is Algorithm 1 of
        Zou and Yang to the letter, and 'ep' is 'auto' that always starts with EP, and never takes the
        covariance route. The baselines are 'gamp', 'omp', 'least_squares' and 'covariance_ml'.
    max_iterations: of EP or the descent. It also bounds the work of the support search.
    tolerance: a bound on the relative squared change of the estimate; 0 runs every iteration.
    learn: take the model's activity, covariance, noise and (unless given) gains as first guesses.
    threads: how many share one frame, or a stack. The result does not depend on them.
    forgetting: the weight that learning gives to the past at each frame.
    threshold: a device counts as active above this probability.
    false_alarm_rate: if above 0, the threshold is set to give this rate among silent devices.
    posteriors: also return each row's covariance and the posterior of HX. It needs 'paper'.
    history: also return the estimate after each iteration.

    Python threads that share a solver take turns. Give each its own to run side by side.
    """
    def __init__(self, model: system_model, method: str = 'auto', max_iterations: int = 50, tolerance: float = 1e-05, learn: bool = False, threads: int = 1, *, forgetting: float = 0.95, threshold: float = 0.5, false_alarm_rate: float = 0.0, posteriors: bool = False, history: bool = False) -> None:
        ...
    def estimate(self, received: ArrayLike) -> estimate_result:
        """Returns the estimate_result of one frame of L x M samples, or of a stack of F x L x M.

        For a stack, each field gains a first axis of F, but `paths` and `history` become lists. The
        results are those of one call a frame. The solver's threads take frames side by side, unless
        it learns.
        """
    @property
    def model(self) -> system_model:
        """The model in use: the learned one, when learning. """
    @property
    def options(self) -> dict:
        """The options in use, as a dict. """
    def set_model(self, model: system_model) -> None:
        """Cheap if the pilots are the same. Learning starts again from this model. """
    def set_threshold(self, threshold: float) -> None:
        """Detects by probability from now on. """
    def set_false_alarm_rate(self, rate: float) -> None:
        """Detects by false-alarm rate from now on; 0 returns to the threshold. """

@dataclass(frozen=True, eq=False)
class estimate_result:
    """What the solver makes of a frame. No value is ever NaN.

    channels: the estimate of X, N x M.
    activity: N probabilities.
    active: N decisions.
    nmse, nmse_db: the solver's own expected squared error, over the expected power of X.
    error: that expected squared error, summed over X.
    residual: the power of the frame's residual, over what the model expects. It is near 1.
    status: 'converged', 'max_iterations', 'diverged' (the best iterate is returned) or
        'invalid_input' (NaN or Inf in the frame; the prior's values are returned).
    covariances, signal, signal_covariances: with posteriors=True, each device's posterior
        covariance (N x M x M), E[HX | Y] (L x M) and the covariances of its rows (L x M x M).
    history: with history=True, the estimate after each iteration (iterations x N x M).
    delays, offsets: N of each, in the units of the model's propagation; 0 for a silent device.
    paths: with propagation, each active device's row on each of its P paths (active x P x M).
    out_of_range: 'max_delay', 'min_delay' or 'max_offset' if devices lie beyond that setting of
        the model's propagation, or of one that it lacks. Otherwise ''.
    directions: with a directional_prior, N of them in degrees; 0 for a silent device.
    route: what gave the answer: 'ep', 'support_search' after EP, 'pursuit', 'covariance' or
        'linear'. A baseline gives its method's name, and a frame that was refused ''.
    advice: what is wrong with the model as far as this frame shows, and the setting that mends
        it. Otherwise ''.
    """
    channels: NDArray
    activity: NDArray
    active: NDArray
    nmse: float | Any
    error: float | Any
    residual: float | Any
    iterations: int | Any
    status: str | Any
    covariances: NDArray | Any
    signal: NDArray | Any
    signal_covariances: NDArray | Any
    history: NDArray | Any
    delays: NDArray | Any = ...
    offsets: NDArray | Any = ...
    paths: NDArray | Any = ...
    out_of_range: str | Any = ...
    directions: NDArray | Any = ...
    route: str | Any = ...
    advice: str | Any = ...
    @property
    def nmse_db(self) -> Any:
        """`nmse` in dB. """

@dataclass(frozen=True, eq=False)
class evolution_result:
    """What state evolution predicts. All but the NMSE describe the last iteration.

    nmse, nmse_db: one value an iteration.
    error_covariance: of a row of X, averaged over the devices.
    equivalent_noise: the noise of the single-vector channel, for a pilot of the mean energy.
    missed_detection: the share of active devices that are missed.
    false_alarm: the share of silent devices that are reported.
    threshold: the probability that gives these rates.
    """
    nmse: NDArray
    error_covariance: NDArray
    equivalent_noise: NDArray
    missed_detection: float
    false_alarm: float
    threshold: float
    @property
    def nmse_db(self) -> Any:
        """`nmse` in dB. """

def exponential_covariance(antennas: int, correlation: float, phase: float = 0.0) -> NDArray:
    """Entry (i, j) is correlation^|i - j| exp(j phase (i - j)). It is real without a phase. """

def exponential_paths(spread: float, count: int = 12) -> Any:
    """Evenly spaced paths whose powers fall exponentially, with this RMS delay spread. """

@dataclass(frozen=True, eq=False)
class fixed_point:
    """A solution of the replica equations.

    start: 'uninformed', which the solver reaches, or 'informed'.
    nmse, nmse_db, error_covariance: the error at this point.
    free_energy, mutual_information: in nats per device.
    equivalent_noise: the noise of the single-vector channel r = x + n.
    """
    start: str
    nmse: float
    free_energy: float
    mutual_information: float
    error_covariance: NDArray
    equivalent_noise: NDArray
    @property
    def nmse_db(self) -> Any:
        """`nmse` in dB. """

@dataclass(frozen=True, eq=False)
class frame:
    """One simulated frame.

    channels: X, N x M, with zero rows for the silent devices.
    active: N booleans.
    received: Y, L x M. It is None after draw_devices().
    delays, offsets: N of each, in the units of the model's propagation; 0 for a silent device.
    paths: with propagation, each active device's row on each of its P paths (active x P x M).
    """
    channels: NDArray
    active: NDArray
    received: NDArray | Any
    delays: NDArray | Any = ...
    offsets: NDArray | Any = ...
    paths: NDArray | Any = ...

class frame_format:
    """What transmitters and receiver agree on.

    A frame is a beacon, a guard, the slot that holds the pilots, and silence.

    beacon_length: a power of two from 64 to 16384, or 0 for frames found by time alone.
    guard: the samples between beacon and slot.
    period: the samples from the start of a frame to the next; 0 if that varies.
    sample_rate: in samples a second; 0 if unknown.
    start_time: the radio's time, in seconds, at which frame 0 starts.
    fft_size: above 0, the slot is `symbols` OFDM symbols, each with a cyclic `prefix`. Half of
        the `subcarriers` lie on each side of DC. That needs a sample rate.
    data_symbols: around the pilots, for packets. See packet_format.frame_format.
    """
    def __init__(self, beacon_length: int = 256, guard: int = 16, period: int = 0, sample_rate: float = 0.0, start_time: float = 0.0, fft_size: int = 0, prefix: int = 9, subcarriers: int = 72, symbols: int = 4, data_symbols: int = 0) -> None:
        ...
    @property
    def beacon_length(self) -> int:
        ...
    @property
    def guard(self) -> int:
        ...
    @property
    def period(self) -> int:
        ...
    @property
    def sample_rate(self) -> float:
        ...
    @property
    def start_time(self) -> float:
        ...
    @property
    def slot_offset(self) -> int:
        """The samples from the start of a frame to its slot. """
    @property
    def beacon(self) -> NDArray:
        """The beacon's samples, as complex64: a Golay sequence of +1 and -1, which OFDM limits to its band. """
    @property
    def length(self) -> int:
        """The resource elements that an OFDM slot has for the pilots; else 0. """
    @property
    def slot_length(self) -> int:
        """The samples of an OFDM slot; else 0. """
    def propagation(self, max_delay: float = 0.0, min_delay: float = 0.0, max_offset: float = 0.0, paths: Sequence[ArrayLike] | None = None) -> _propagation:
        """A propagation in seconds and Hz, with this format's frequencies and times. """
    def modulate(self, elements: ArrayLike) -> NDArray:
        """The samples of an OFDM slot, for each column of resource elements. """
    @property
    def fft_size(self) -> int:
        ...
    @property
    def prefix(self) -> int:
        ...
    @property
    def subcarriers(self) -> int:
        ...
    @property
    def symbols(self) -> int:
        ...
    @property
    def data_symbols(self) -> int:
        ...

class frame_timing(gr.block):
    """Cuts whole slots out of a stream of rows, and tags them.

    The port `report` tells of overflows, lost frames and faults of the front end.

    max_offset: the largest carrier offset to search, in cycles a sample. One beyond it
        is found too, if the beacon is about as strong as the noise.
    threshold: the share of a window's power that the beacon must explain; with 0,
        noise passes less than once in 1e12 rows.
    correct_carrier: remove the carrier offset, keeping the phase at mid-slot.
    correct_timing: interpolate away the fraction of a sample by which the beacon is late.
    frame_tag: the key of the tag on each slot's first row.
    correct_front_end: remove a DC offset, steady tones and impulses, and undo slips of antennas.
    """
    def __init__(self, model: system_model, format: _frame_format, max_offset: float = 0.002, threshold: float = 0.0, correct_carrier: bool = True, correct_timing: bool = True, frame_tag: str = 'frame', correct_front_end: bool = True) -> None:
        ...
    def frames(self) -> int:
        """The whole slots found. """
    def dropped(self) -> int:
        """The frames known to be lost. """
    def overflows(self) -> int:
        """The breaks that tags or the period have shown. """
    def findings(self) -> list[timing_finding]:
        """The faults seen so far: a timing_finding for each cause. """
    def carrier_offset(self) -> float:
        """The last beacon's carrier offset, in cycles a sample. """

class gaussian_mixture(prior):
    """A device is silent, or draws its whole row from one of K Gaussians.

    weights: K shares, which are scaled to sum to 1.
    covariances: K numbers or M x M matrices, each about its component's mean.
    means: K x M, or K numbers that hold for every antenna. They are zero by default.
    activity, gains: as for bernoulli_gaussian.
    """
    def __init__(self, activity: ArrayLike, weights: ArrayLike, covariances: ArrayLike, means: ArrayLike | None = None, gains: ArrayLike | None = None) -> None:
        ...
    @property
    def weights(self) -> NDArray:
        """The share of each component. """
    @property
    def covariances(self) -> list:
        """The covariance of each component, about its mean. """
    @property
    def means(self) -> NDArray:
        """One row a component. """

def gaussian_pilots(length: int, devices: int, seed: int = 0, field: str = 'complex') -> NDArray:
    """IID Gaussian pilots, as in the paper. A column has unit energy on average. """

class gaussian_receiver(receiver):
    """An ideal ADC: Y = HX + W.

    noise: the covariance of a row of W, or a number for that power at each antenna.
    spectrum: L relative noise powers, which are scaled to a mean of 1: by bin of fftfreq(L) for
        time samples, and by row for OFDM. None for white noise.
    """
    def __init__(self, noise: ArrayLike, spectrum: ArrayLike | None = None) -> None:
        ...
    @property
    def spectrum(self) -> NDArray | None:
        """The noise's L relative powers, or None if it is white. """

@overload
def genie(model: system_model, frame: Any) -> NDArray:
    """Returns the linear MMSE estimate of X, N x M, given the frame's true active set,
    delays and offsets.

    With Gaussian channels and no quantizer, nothing beats it on average. A quantizer is taken
    as a gain and added noise (Bussgang), which the solver can beat.
    """
@overload
def genie(model: system_model, received: ArrayLike, active: ArrayLike) -> NDArray:
    """The same for L x M samples and N booleans. """

def gold_pilots(length: int, devices: int, c_init: int = 0) -> NDArray:
    """5G NR Gold sequences as QPSK pilots of unit energy. Device n takes c_init + n. """

def gold_sequence(length: int, c_init: int = 0) -> NDArray:
    """The bits c(n) of TS 38.211 5.2.1, as an array of integers. """

def instruction_set() -> str:
    """The SIMD instruction set that the kernels run on, such as 'AVX2'. """

def low_papr_pilots(length: int, devices: int, shifts: int = 0) -> NDArray:
    """5G NR low-PAPR pilots of unit energy, for lengths of 36 and up.

    Devices take the `shifts` evenly spaced cyclic shifts of group 0, then of group 1, and so on,
    and after the 30 groups their second base sequences (lengths of 72 and up). With shifts=0
    there are 12, as in the standard, or as many more as the devices need.
    """

def low_papr_sequence(length: int, u: int = 0, v: int = 0, alpha: float = 0.0) -> NDArray:
    """TS 38.211 5.2.2: group u, base sequence v, and a shift of alpha radians a sample. """

class magnitude_receiver(receiver):
    """Phase retrieval: Y = |HX + W|, entry by entry. See align_phase() for scoring an estimate.

    noise: the covariance of a row of W, or a number for white noise of that power.
    """
    def __init__(self, noise: ArrayLike) -> None:
        ...

class model_block(gr.block):
    """What device_source, channel_model, ep_estimator and se_monitor have in common.

    A stream item is one row: M complex64, or M float32 for a real model. The setters take effect
    at a frame boundary. The message port `command` takes a dictionary or a pair with the keys
    activity, snr_db, bits, threshold and false_alarm_rate.
    """
    def model(self) -> system_model:
        """The model as it was given or set. """
    def set_model(self, model: system_model) -> None:
        """The new model must have the same sizes and field. """
    def set_activity(self, activity: ArrayLike) -> None:
        """One probability, or N. The noise is kept, so the SNR moves with it. """
    def set_snr_db(self, snr_db: float) -> None:
        """Scales the noise. """
    def set_bits(self, bits: int) -> None:
        """A quantizer with the best step, or none for 0 bits. """
    def frames(self) -> int:
        """The frames finished, over all runs. """
    def dropped(self) -> int:
        """The frames not finished: partial, broken or left from an earlier run. """

@dataclass(frozen=True, eq=False)
class monitor_prediction:
    """What the analysis expects of a frame.

    nmse, nmse_db, missed_detection, false_alarm: by state evolution.
    optimal_nmse: the Bayes optimum, by the replica analysis.
    stuck: EP stops at a fixed point that is worse than that optimum.
    """
    nmse: float
    missed_detection: float
    false_alarm: float
    optimal_nmse: float
    stuck: bool
    @property
    def nmse_db(self) -> Any:
        """`nmse` in dB. """

@dataclass(frozen=True, eq=False)
class monitor_totals:
    """A monitor's sums over frames.

    nmse, nmse_db: a ratio of sums: measured against the true rows, or else the estimator's own.
    residual: the mean of the estimator's residual.
    active, misses, false_alarms: counts of devices. They need the true rows.
    missed_detection, false_alarm: shares of the active, and of the silent devices.
    alarms, alarm: how often the alarm has risen, and whether it is up.
    advice: while it is up, what to change in the model, if the frames show that.
    """
    frames: int
    nmse: float
    predicted_nmse: float
    residual: float
    active: int
    misses: int
    false_alarms: int
    missed_detection: float
    false_alarm: float
    predicted_missed_detection: float
    predicted_false_alarm: float
    alarms: int
    alarm: bool
    advice: str = ...
    @property
    def nmse_db(self) -> Any:
        """`nmse` in dB. """

def nmse(estimate: ArrayLike, truth: ArrayLike) -> float:
    """|estimate - truth|^2 / |truth|^2. For stacks of frames, both sums run over all frames. """

def nmse_db(estimate: ArrayLike, truth: ArrayLike) -> float:
    """nmse() in dB, and no lower than -300. """

def noise_for_snr(pilots: ArrayLike, prior: _prior, snr_db: float, shape: ArrayLike = 1.0) -> float | NDArray:
    """The multiple of the covariance `shape` that makes E|HX|^2 / E|W|^2 equal to snr_db. """

class ofdm_demodulator(model_block):
    """Turns each OFDM slot of M antennas into its L rows of resource elements.

    The FFT is unitary, so white noise keeps its power. The model's delays and paths place its
    window in the prefix, and must fit there.

    frame_tag: the key of the tag on a slot's first row; "" if slots are back to back.
    """
    def __init__(self, model: system_model, format: _frame_format, frame_tag: str = 'frame') -> None:
        ...

class packet_decoder(gr.block):
    """Reads the packets in each slot from frame_timing.

    The port `pdus` has a PDU for each packet, with the keys device, frame, snr_db, delay, offset
    and, if known, time. The port `report` has a dictionary for each slot.

    propagation: as for packet_format.model.
    soft_bits: also put a PDU of floats on the port `soft_bits` for each device heard.
    method, max_work: as for packet_solver. The port `command` takes max_work.
    threads: that read slots side by side, with the same results.
    drop_late: drop and report the slots that find all threads behind.
    channels: give each PDU the key channel: subcarriers x M, by rows.
    """
    def __init__(self, link: packet_format, antennas: int, propagation: _propagation | None = None, frame_tag: str = 'frame', soft_bits: bool = False, method: str = 'turbo', max_work: float = 1.0, threads: int = 1, drop_late: bool = False, channels: bool = False) -> None:
        ...
    def set_max_work(self, max_work: float) -> None:
        """Bounds the work for each slot that arrives from now on. """
    def findings(self) -> list[timing_finding]:
        """The faults seen so far: a timing_finding for each cause. """
    def frames(self) -> int:
        """The slots that were read. """
    def dropped(self) -> int:
        """The slots that were cut short, or came too late. """
    def packets(self) -> int:
        """The packets that were delivered. """
    def undecoded(self) -> int:
        """The packets that were heard, but failed their CRC. """

class packet_format:
    """An OFDM burst of a device's pilot and its coded, spread payload.

    payload_bytes: the longest payload.
    spreading: the resource elements that carry each QPSK symbol.
    symbols: the OFDM symbols of the pilot. Those of the data follow from the rest.
    """
    def __init__(self, devices: int = 400, payload_bytes: int = 26, spreading: int = 4, sample_rate: float = 1920000.0, fft_size: int = 128, prefix: int = 9, subcarriers: int = 72, symbols: int = 4) -> None:
        ...
    @property
    def devices(self) -> int:
        ...
    @property
    def payload_bytes(self) -> int:
        ...
    @property
    def spreading(self) -> int:
        ...
    @property
    def sample_rate(self) -> float:
        ...
    @property
    def burst_length(self) -> int:
        """The samples of a burst. """
    @property
    def coded_bits(self) -> int:
        """The bits that a burst carries: payload and CRC, coded. """
    def waveform(self, device: int, payload: Any) -> NDArray:
        """One burst, of unit mean power. The payload may be shorter than payload_bytes. """
    def modulate(self, device: int, bits: ArrayLike) -> NDArray:
        """The same for coded_bits bits of your own code. """
    def frame_format(self, beacon_length: int = 256, guard: int = 16, period: int = 0, start_time: float = 0.0) -> _frame_format:
        """Frames whose slot is a burst. """
    def model(self, antennas: int, propagation: _propagation | None = None) -> system_model:
        """The pilots' model, for the blocks that take one. Its powers are first guesses.

        propagation: in seconds and Hz. With None, delays and paths share the prefix, and offsets
            reach 1/75 of the subcarrier spacing.
        """
    @property
    def fft_size(self) -> int:
        ...
    @property
    def prefix(self) -> int:
        ...
    @property
    def subcarriers(self) -> int:
        ...
    @property
    def symbols(self) -> int:
        ...
    @property
    def data_symbols(self) -> int:
        ...

@dataclass(frozen=True, eq=False)
class packet_result:
    """What a slot held.

    devices, payloads, snr_db, delays, offsets: an entry for each packet that passed its CRC.
    undecoded: the devices that were heard, but whose CRC failed.
    soft_bits: for both kinds of device, log(P(0) / P(1)) of each coded bit.
    status: "converged"; "max_iterations" if the slot reached its bound on work; or
        "invalid_input" for NaN or Inf in the slot.
    out_of_range: the setting of the propagation that devices lie beyond, or empty.
    channels: for each packet, subcarriers x M, at the middle of the pilots.
    findings: the faults that the slot shows.
    advice: why the slot may hold more than these packets, and what mends that. Or empty.
    """
    devices: NDArray
    payloads: list[bytes]
    snr_db: NDArray
    delays: NDArray
    offsets: NDArray
    undecoded: NDArray
    soft_bits: dict[int, NDArray]
    status: str
    out_of_range: str
    channels: list[NDArray] | Any = ...
    findings: list[timing_finding] | Any = ...
    advice: str | Any = ...

class packet_solver:
    """Finds the devices in a slot, and reads their packets. It is told no noise and no power.

    propagation: as for packet_format.model.
    method: "turbo", or a baseline: "lmmse_sic" cancels only packets that pass their CRC, and
        "lmmse" is one linear pass.
    max_work: the bound on a slot's work, as a multiple of the usual one.
    """
    def __init__(self, link: packet_format, antennas: int, propagation: _propagation | None = None, method: str = 'turbo', max_work: float = 1.0) -> None:
        ...
    @property
    def model(self) -> system_model:
        """The pilots' model, with the noise and mean power of the last slot. """
    def decode(self, slot: ArrayLike, idle_power: float = 0.0) -> packet_result:
        """Reads rows of M samples from the start of an undelayed burst.

        idle_power: of a sample near the slot while nobody sent, or 0 if it is not known. It serves
            only to tell power that no packet explains from noise.
        """

class packet_source(gr.sync_block):
    """Sends each PDU on the port `pdus` in the next free slot.

    Zeros fill the time between packets. A PDU is refused, counted and logged if it holds neither
    bytes nor text, is too long, or finds `queue` others waiting.

    format: from link.frame_format(), with a period.
    frames: how many to run for; 0 never stops.
    """
    def __init__(self, link: packet_format, format: _frame_format, device: int, amplitude: float = 1.0, frames: int = 0, queue: int = 64) -> None:
        ...
    def sent(self) -> int:
        """The PDUs that were sent. """
    def refused(self) -> int:
        """The PDUs that were refused. """
    def waiting(self) -> int:
        """The PDUs that wait for a slot. """

class pilot_source(gr.sync_block):
    """Sends one device's pilot in its slot.

    The pilot is column `device` of the model's pilots, times `amplitude`. It is sent
    in a frame with probability `activity`, and as OFDM if the format says so. The rest is as
    for beacon_source.
    """
    def __init__(self, model: system_model, format: _frame_format, device: int, amplitude: float = 1.0, frames: int = 0, continuous: bool = False, activity: float = 1.0, seed: int = 0) -> None:
        ...

@dataclass(frozen=True, eq=False)
class pilot_summary:
    """How well pilots keep their devices apart.

    condition: the largest singular value over the least that is not zero.
    coherence: the largest |cosine| between two devices' pilots.
    welch_bound: the least coherence that any pilots of this size can have.
    energy_spread_db: the strongest over the weakest of the pilots that are not zero.
    unheard: the devices whose pilot is zero.
    confusable: (first, other) for each device whose pilot is all but parallel to an earlier one.
    warnings: those faults in words.
    """
    length: int
    devices: int
    rank: int
    condition: float
    coherence: float
    welch_bound: float
    energy_spread_db: float
    unheard: list[int]
    confusable: list[tuple[int, int]]
    warnings: list[str]

class prach_cell:
    """A cell's PRACH occasions, from the numbers that it broadcasts.

    It covers NR in FR1, and LTE with FDD.

    configuration_index: prach-ConfigurationIndex, or LTE's prach-ConfigIndex.
    resource_blocks: of the uplink carrier.
    frequency_start: the first occasion's lowest resource block, counted from the carrier's:
        msg1-FrequencyStart, or LTE's prach-FreqOffset.
    frequency_occasions: msg1-FDM: 1, 2, 4 or 8.
    duplex: "fdd" or "tdd".
    carrier_spacing: of the uplink in Hz. None takes a short format's spacing, or else 15 kHz.
    spacing: msg1-SubcarrierSpacing. None takes a long format's own, or else the carrier's.
    standard: "nr" or "lte".
    The rest is as for prach_config.
    """
    def __init__(self, configuration_index: int, root_index: int, zone: int, resource_blocks: int, frequency_start: int = 0, frequency_occasions: Any = 1, duplex: str = 'fdd', carrier_spacing: Any = None, spacing: Any = None, restricted_set: Any = 'unrestricted', standard: str = 'nr') -> None:
        ...
    @property
    def configuration_index(self) -> int:
        ...
    @property
    def root_index(self) -> int:
        ...
    @property
    def zone(self) -> int:
        ...
    @property
    def resource_blocks(self) -> int:
        ...
    @property
    def frequency_start(self) -> int:
        ...
    @property
    def frequency_occasions(self) -> int:
        ...
    @property
    def duplex(self) -> str:
        ...
    @property
    def carrier_spacing(self) -> float:
        ...
    @property
    def spacing(self) -> float:
        ...
    @property
    def restricted_set(self) -> str:
        ...
    @property
    def standard(self) -> str:
        ...
    @property
    def config(self) -> prach_config:
        """The preambles, with no starting symbol. """
    @property
    def period(self) -> float:
        """The seconds after which the occasions repeat. """
    @property
    def occasions(self) -> int:
        """How many lie within a period. """
    def occasion(self, number: int) -> prach_occasion:
        """They count from frame 0, by time and then by frequency. """

class prach_config:
    """The 64 random-access preambles of an LTE or 5G NR cell.

    format: NR's "0" to "3", "A1" to "A3", "B1" to "B4", "C0", "C2" or "A1/B1" to "A3/B3",
        or "LTE0" to "LTE3".
    root_index: the first logical root, prach-RootSequenceIndex.
    zone: zeroCorrelationZoneConfig, from 0 to 15.
    spacing: of the subcarriers in Hz. None takes a long format's own, or else 15 kHz.
    restricted_set: restrictedSetConfig, "unrestricted", "A" or "B".
    carrier_spacing: of the uplink in Hz, which sets the step of the timing advance. None takes
        15 kHz for a long format, and `spacing` for a short one.
    symbol: at which a short format starts, counted in its subframe. That may lengthen the
        prefix, and picks the A or the B of a mixed format.
    """
    def __init__(self, format: Any = '0', root_index: int = 0, zone: int = 0, spacing: Any = None, restricted_set: Any = 'unrestricted', carrier_spacing: Any = None, symbol: int | None = None) -> None:
        ...
    @property
    def format(self) -> str:
        ...
    @property
    def root_index(self) -> int:
        ...
    @property
    def zone(self) -> int:
        ...
    @property
    def spacing(self) -> float:
        ...
    @property
    def restricted_set(self) -> str:
        ...
    @property
    def carrier_spacing(self) -> float:
        ...
    @property
    def symbol(self) -> int | None:
        ...
    @property
    def roots(self) -> NDArray:
        """u of each preamble's Zadoff-Chu root. """
    @property
    def length(self) -> int:
        """The subcarriers: 839 or 139. """
    @property
    def repeats(self) -> int:
        """Of the sequence, after the prefix. """
    @property
    def cyclic_shift(self) -> int:
        """N_CS. """
    @property
    def prefix(self) -> float:
        """The cyclic prefix, in seconds. """
    @property
    def duration(self) -> float:
        """Of the prefix and all repeats, in seconds. """
    @property
    def max_delay(self) -> float:
        """The delay in seconds at which a preamble turns into another. """
    def sequence(self, preamble: int) -> NDArray:
        """A preamble on its subcarriers, from the lowest up. Each has magnitude 1. """
    def waveform(self, preamble: int, sample_rate: float, center: float = 0.0, delay: float = 0.0) -> NDArray:
        """A preamble's samples, of mean power 1, after `delay` seconds of silence. """

class prach_detector(gr.block):
    """Finds the preambles of each PRACH occasion in a stream of rows.

    The port `report` has a dictionary for each: occasion, row, and the fields of a
    prach_result.

    start: seconds from the first row to the first occasion.
    period: seconds from one occasion to the next; 0 for just one.
    threads: that search occasions side by side, with the same results.
    drop_late: drop the occasions that find all threads behind, with the status "late".
    The rest is as for prach_solver.

    With a cell, it covers all occasions, and a report has the numbers of its prach_occasion.
    `start` is then the time of frame 0, and `center` the middle of the carrier.
    """
    @overload
    def __init__(self, config: prach_config, sample_rate: float, antennas: int = 1, start: float = 0.0, period: float = 0.01, center: float = 0.0, false_alarm_rate: float = 0.0005, threads: int = 1, drop_late: bool = False, first_preamble: int = 0, last_preamble: int = 63, max_work: float = 1.0) -> None:
        ...
    @overload
    def __init__(self, cell: prach_cell, sample_rate: float, antennas: int = 1, start: float = 0.0, center: float = 0.0, false_alarm_rate: float = 0.0005, threads: int = 1, drop_late: bool = False, first_preamble: int = 0, last_preamble: int = 63, max_work: float = 1.0) -> None:
        ...
    def findings(self) -> list[timing_finding]:
        """The faults seen so far: a timing_finding for each cause. """
    def occasions(self) -> int:
        """The occasions that were searched. """
    def dropped(self) -> int:
        """Those that an overflow or the stream's end has cut, or that came too late. """

class prach_drift:
    """Watches the occasions for a delay that drifts, which shows a clock error. """
    def __init__(self, config: prach_config) -> None:
        ...
    def add(self, time: float, delays: list[float], powers: list[float]) -> None:
        """Takes those of a prach_result, and the seconds at which its occasion began. """
    @property
    def clock_error(self) -> float:
        """The share by which the sample clock is fast, or 0 until a drift is plain. """

class prach_occasion:
    """One PRACH occasion of a cell.

    frame: the system frame number, from 0 to 1023.
    subframe, slot: in that frame. Slots count at a short format's spacing, or else at 15 kHz.
    symbol: the first, in that slot.
    ra_rnti: to which the random-access response is addressed.
    start: in seconds from the start of frame 0.
    center: of the middle subcarrier, in Hz from the middle of the carrier.
    config: the preambles, with this occasion's own prefix.
    """
    def __init__(self, frame: int, subframe: int, slot: int, symbol: int, frequency_index: int, ra_rnti: int, start: float, center: float, config: prach_config) -> None:
        ...
    @property
    def frame(self) -> int:
        ...
    @property
    def subframe(self) -> int:
        ...
    @property
    def slot(self) -> int:
        ...
    @property
    def symbol(self) -> int:
        ...
    @property
    def frequency_index(self) -> int:
        ...
    @property
    def ra_rnti(self) -> int:
        ...
    @property
    def start(self) -> float:
        ...
    @property
    def center(self) -> float:
        ...
    @property
    def config(self) -> prach_config:
        ...

class prach_receiver:
    """Searches all of a cell's PRACH occasions in a stretch of samples.

    center: the middle of the carrier in the samples, in Hz.
    The rest is as for prach_solver.
    """
    def __init__(self, cell: prach_cell, sample_rate: float, antennas: int = 1, center: float = 0.0, false_alarm_rate: float = 0.0005, first_preamble: int = 0, last_preamble: int = 63, max_work: float = 1.0) -> None:
        ...
    @property
    def antennas(self) -> int:
        ...
    def detect(self, received: ArrayLike, start: float = 0.0) -> list[prach_result]:
        """Returns a prach_result for each occasion that starts within the rows.

        received: rows of one sample an antenna.
        start: seconds from the first row to the start of frame 0, which may be negative.
        """

@dataclass(frozen=True, eq=False)
class prach_result:
    """What one PRACH occasion holds. The four arrays have an entry for each preamble.

    preambles: from 0 to 63, rising.
    delays: of the first path, in seconds. An early preamble's is negative.
    timing_advances: the delays as T_A of TS 38.213, which is never negative.
    powers: the mean square of each preamble's samples at an antenna.
    noise: likewise, of the noise in the preamble's band.
    status: "converged", "crowded", "silent", "invalid_input" or "incomplete".
    carrier_error: the whole subcarriers, in Hz, by which the band's edges lay above their
        place. The preambles were read there.
    clock_error, occasion: from a prach_receiver. See prach_drift and prach_occasion.
    findings: the faults that the occasion shows.
    advice: why these preambles may be wrong or too few, and what mends that. Or empty.
    """
    preambles: NDArray
    delays: NDArray
    timing_advances: NDArray
    powers: NDArray
    noise: float
    status: str
    carrier_error: float = ...
    clock_error: float = ...
    occasion: prach_occasion = ...
    findings: list[timing_finding] | Any = ...
    advice: str | Any = ...

class prach_solver:
    """Finds the preambles in a PRACH occasion. It is told no statistics.

    sample_rate: any that covers the preamble's subcarriers, or None if it is given only those.
    center: the frequency of the middle subcarrier in the samples, in Hz.
    false_alarm_rate: the share of empty occasions in which a preamble is found.
    first_preamble, last_preamble: those to report. Only their roots are searched.
    max_work: the bound on an occasion's work, as a multiple of the usual one of about a second.
    frequency_occasions: msg1-FDM. With more than 1, swapped I and Q are not looked for.
    """
    def __init__(self, config: prach_config, sample_rate: float | None = None, antennas: int = 1, center: float = 0.0, false_alarm_rate: float = 0.0005, first_preamble: int = 0, last_preamble: int = 63, max_work: float = 1.0, frequency_occasions: int = 1) -> None:
        ...
    @staticmethod
    def earliest() -> float:
        """The seconds by which a preamble may be early. """
    @property
    def antennas(self) -> int:
        ...
    @property
    def length(self) -> int:
        """The rows that an occasion needs. """
    def detect(self, received: ArrayLike, lead: float = 0.0) -> prach_result:
        """Searches one occasion, and returns a prach_result.

        received: rows of one sample an antenna, which cover an undelayed preamble. Those after it
            are ignored.
        lead: the samples from the first row to the start of its prefix, which need not be whole.
            Rows from earliest() before it help to find early preambles.
        """
    def detect_subcarriers(self, subcarriers: ArrayLike, noise: float = 0.0) -> prach_result:
        """Searches one occasion after its FFT, and returns a prach_result.

        subcarriers: a row for each, from the lowest up, and a column for each antenna. That is one
            symbol, or each repeat below the one before.
        noise: the usual mean square of their noise, or 0 if it is not known. It serves only to tell
            an overload from an empty occasion.
        """
    def subcarriers(self, received: ArrayLike, lead: float = 0.0) -> NDArray:
        """What detect() makes of the rows, in the form that detect_subcarriers() takes. """
    def delay_profiles(self, received: ArrayLike, lead: float = 0.0) -> NDArray:
        """What a plain correlator sees: a row of powers for each preamble.

        The columns cut the delays from 0 to the config's max_delay into equal steps.
        """
    def subcarrier_profiles(self, subcarriers: ArrayLike) -> NDArray:
        """As delay_profiles(), from subcarriers. """

class prach_source(gr.sync_block):
    """Sends a preamble in each PRACH occasion, and zeros in between.

    start: seconds from the first sample to the first preamble. Add a delay here.
    period: seconds from one occasion to the next; 0 for just one.
    center: the frequency of the middle subcarrier, in Hz.
    amplitude: the root of a preamble's mean power.
    occasions: how many to send; 0 never stops.

    With a cell, it sends in each occasion of one frequency_index. `start` is then the time of
    frame 0, and `center` the middle of the carrier.
    """
    @overload
    def __init__(self, config: prach_config, sample_rate: float, preamble: int, start: float = 0.0, period: float = 0.01, center: float = 0.0, amplitude: float = 1.0, occasions: int = 0) -> None:
        ...
    @overload
    def __init__(self, cell: prach_cell, sample_rate: float, preamble: int, start: float = 0.0, center: float = 0.0, amplitude: float = 1.0, occasions: int = 0, frequency_index: int = 0) -> None:
        ...
    def set_preamble(self, preamble: int) -> None:
        ...
    def set_amplitude(self, amplitude: float) -> None:
        ...

class prior:
    """The law of one row of X: one device's channel. """
    @property
    def activity(self) -> NDArray:
        """The chance that a device is active: one value or N, and always N in a model. """
    @property
    def gains(self) -> NDArray:
        """Power factors on the covariance: one value or N, and always N in a model. """
    @property
    def spread_db(self) -> float:
        """The width of the range of an active device's power. """
    @property
    def has_spread_db(self) -> bool:
        """Whether that power varies. """
    @property
    def has_gains(self) -> bool:
        """Whether gains were given. """
    @property
    def covariance(self) -> float | NDArray:
        """E[x x^H] of an active row at unit gain; always M x M in a model. """
    @property
    def antennas(self) -> int:
        """M, or 0 if the prior suits any number. """

def prior_average(model: system_model, noise: ArrayLike) -> channel_average:
    """The channel_average of the model's prior, at its mean activity and unit gain. """

def prior_posterior(model: system_model, observed: ArrayLike, noise: ArrayLike, gains: ArrayLike = 1.0) -> active_posterior:
    """The model's prior on the single-vector channel: an active_posterior of the rows. """

class propagation:
    """How a device reaches the array: late, off the carrier, and over several paths.

    In each frame an active device has a delay, uniform from min_delay to max_delay, and a carrier
    offset, uniform over +-max_offset. All antennas share them.

    paths: a pair of lists, delays after the first path and relative powers (not in dB). Each path
        fades on its own. See exponential_paths, tdla30_paths and tdlc300_paths.
    frequencies, times: L of each, in Hz and seconds, for rows that are OFDM resource elements.
        Delays are then in seconds and offsets in Hz. Without them, rows are time samples, delays
        are in samples and cyclic, and offsets are in cycles a sample.
    """
    def __init__(self, max_delay: float = 0.0, min_delay: float = 0.0, max_offset: float = 0.0, paths: Sequence[ArrayLike] | None = None, frequencies: ArrayLike | None = None, times: ArrayLike | None = None) -> None:
        ...
    @property
    def max_delay(self) -> float:
        ...
    @property
    def min_delay(self) -> float:
        ...
    @property
    def max_offset(self) -> float:
        ...
    @property
    def paths(self) -> Any:
        ...
    @property
    def frequencies(self) -> NDArray | None:
        ...
    @property
    def times(self) -> NDArray | None:
        ...
    @property
    def is_flat(self) -> bool:
        """Whether every device is in step on a single path. """

def qpsk_pilots(length: int, devices: int, seed: int = 0) -> NDArray:
    """IID QPSK pilots. Each column has unit energy. """

class quantized_receiver(receiver):
    """A mid-rise converter on I and on Q: levels (k + 1/2) step, with unbounded outer cells.

    An input value stands for the cell that holds it, so hardware codes work.

    noise: the covariance of a row of W, or a number for white noise of that power.
    bits: 1 to 16.
    step: by default, the best one for the mean input power of the model.
    """
    def __init__(self, noise: ArrayLike, bits: int, step: float | None = None) -> None:
        ...
    @property
    def bits(self) -> int:
        """Bits on I, and on Q. """
    @property
    def step(self) -> float:
        """The step in use; 0 until a model has chosen it. """
    @property
    def has_step(self) -> bool:
        """Whether the step was given. """

class quantizer(gr.sync_block):
    """A mid-rise converter on I and on Q.

    "fc32" puts out the levels (k + 1/2) * step; "sc8" and "sc16" put out k in the top
    bits of an integer.
    """
    def __init__(self, bits: int, step: float, antennas: int = 1, format: str = 'fc32') -> None:
        ...

class receiver:
    """The way from HX to Y: Gaussian noise, then a map of each sample. """
    @property
    def noise(self) -> float | NDArray:
        """E[w w^H] of a row of noise; always M x M in a model. """
    @property
    def antennas(self) -> int:
        """M, or 0 if the receiver suits any number. """
    @property
    def hides_phase(self) -> bool:
        """True if Y says nothing of the phase of HX. """

def receiver_posterior(model: system_model, received: ArrayLike, mean: ArrayLike, covariance: ArrayLike) -> signal_posterior:
    """The signal_posterior of received rows under the model's receiver. """

def replica(model: system_model, *, pilots: str = 'auto') -> replica_result:
    """The Bayes-optimal error and the mutual information. Returns a replica_result.

    pilots: as for state_evolution.
    """

@dataclass(frozen=True, eq=False)
class replica_result:
    """The fields of the fixed_point of least free energy, which is the Bayes optimum, and:

    fixed_points: the uninformed one, then the informed one.
    stuck: True if the solver stops at a fixed point that is worse than the optimum.
    """
    start: str
    nmse: float
    free_energy: float
    mutual_information: float
    error_covariance: NDArray
    equivalent_noise: NDArray
    fixed_points: list[fixed_point]
    stuck: bool
    @property
    def nmse_db(self) -> Any:
        """`nmse` in dB. """

class se_monitor(model_block):
    """Sets what an ep_estimator achieves beside what state evolution predicts.

    The inputs are the estimator's two outputs and, optionally, the true rows. The optional
    outputs are the observed and the predicted NMSE in dB, one float a frame. The message port
    `report` has a dictionary for each frame, and `alarm` one whenever the alarm rises or clears.

    The prediction is for the monitor's own model, or for the learned one behind an estimator that
    learns, and for the estimator's threshold and iteration limit.
    """
    def __init__(self, model: system_model) -> None:
        ...
    def totals(self) -> monitor_totals:
        """The monitor_totals since the block was made, or since reset(). """
    def prediction(self) -> monitor_prediction:
        """The monitor_prediction for the present settings. After a change it waits. """
    def reset(self) -> None:
        """Clears the totals. An alarm stays up until the frames clear it. """

@dataclass(frozen=True, eq=False)
class signal_posterior:
    """What received rows say about Z = HX, given a Gaussian belief (p, Q) on each row.

    score: s, one row each. The posterior mean is p + Q s.
    curvature: Q^s, averaged over the rows. The posterior covariance is Q - Q Q^s Q.
    log_partition: log p(y | p, Q) of each row.
    """
    score: NDArray
    curvature: NDArray
    log_partition: NDArray

def simulate(model: system_model, seed: int = 0, number: int = 0) -> frame:
    """Draws frame `number` of the sequence that `seed` names. """

def state_evolution(model: system_model, iterations: int = 20, *, threshold: float = 0.5, false_alarm_rate: float = 0.0, pilots: str = 'auto') -> evolution_result:
    """Predicts the solver's error without running it. Returns an evolution_result.

    threshold: a device counts as active above this probability.
    false_alarm_rate: if above 0, the threshold is set to give this rate among silent devices.
    pilots: 'iid' is the paper's analysis, and 'actual' uses the spectrum and the column norms
        of the model's pilots. 'auto' takes 'iid' only for pilots that look IID.
    """

def summarize_pilots(pilots: ArrayLike, limit: float = 0.99) -> pilot_summary:
    """Returns a pilot_summary, and warns of devices that cannot be told apart.

    Two devices are confusable from a |cosine| of `limit` up. It takes O(L N^2) time.
    """

class system_model:
    """Y = Q(HX + W): the pilots, a prior on the rows of X and a receiver.

    A model never changes; the with_... methods return new ones that share its pilots.

    pilots: H, L x N, one column a device, at any scale.
    antennas: M. It is needed only if both covariances are numbers.
    field: 'complex', or 'real' for a model whose arrays are all real.
    propagation: each device's delay, offset and paths. None for devices in step on flat channels.
    """
    def __init__(self, pilots: ArrayLike, prior: _prior, receiver: _receiver, antennas: int | None = None, field: str = 'complex', propagation: _propagation | None = None) -> None:
        ...
    @staticmethod
    def check_size(length: int, devices: int) -> None:
        """Raises ValueError if pilots of this size are past the limits. """
    @property
    def length(self) -> int:
        """L, the samples in a pilot. """
    @property
    def devices(self) -> int:
        """N. """
    @property
    def antennas(self) -> int:
        """M. """
    @property
    def field(self) -> str:
        """'complex' or 'real'. """
    @property
    def pilots(self) -> NDArray:
        """A copy of H, which is kept in single precision. """
    @property
    def prior(self) -> _prior:
        """The prior, at the model's sizes. """
    @property
    def receiver(self) -> _receiver:
        """The receiver, at the model's sizes. """
    @property
    def propagation(self) -> _propagation | None:
        """The propagation, or None if every device is in step on a flat channel. """
    @property
    def signal_covariance(self) -> NDArray:
        """The covariance of a row of HX, averaged over the rows. """
    @property
    def snr_db(self) -> float:
        """E|HX|^2 / E|W|^2 in dB. """
    def with_prior(self, prior: _prior) -> system_model:
        """The same model with another prior. """
    def with_receiver(self, receiver: _receiver) -> system_model:
        """The same model with another receiver. """
    def with_propagation(self, propagation: _propagation | None) -> system_model:
        """The same model with another propagation, or with None. """
    def with_activity(self, activity: ArrayLike) -> system_model:
        """The same model with another activity: one probability, or N. """
    def with_noise(self, noise: ArrayLike) -> system_model:
        """The same model with another noise covariance. """
    def with_snr_db(self, snr_db: float) -> system_model:
        """The same model with its noise scaled to give this SNR. """
    def with_bits(self, bits: int) -> system_model:
        """The same noise into a quantizer with the best step, or into none for 0 bits. """

def tdla30_paths(sample_rate: float = 1.0) -> Any:
    """TDLA30 of TS 38.104: in seconds, or in samples given a sample rate in Hz. """

def tdlc300_paths(sample_rate: float = 1.0) -> Any:
    """TDLC300 of TS 38.104: in seconds, or in samples given a sample rate in Hz. """

def thermal_noise(bandwidth: float, noise_figure_db: float = 0.0, temperature: float = 290.0) -> float:
    """k T B times the noise figure, in watts, for a bandwidth in Hz. """

@dataclass(frozen=True, eq=False)
class timing_finding:
    """A fault of the radio or of the settings, and how often it was seen. """
    cause: str
    text: str
    corrected: bool
    count: int

def transmit(model: system_model, channels: ArrayLike, seed: int = 0, number: int = 0) -> NDArray:
    """The second half of simulate(): returns Q(HX + W), L x M. """

def ula_covariance(antennas: int, angle_deg: float = 0.0, spread_deg: float = 10.0, spacing: float = 0.5) -> NDArray:
    """The covariance of a uniform linear array. The diagonal is 1.

    angle_deg: the mean angle of arrival, from broadside.
    spread_deg: the standard deviation of a Gaussian spread of angles. With 0, a line of sight,
        the covariance has rank one.
    spacing: between antennas, in wavelengths.
    """

def zadoff_chu_pilots(length: int, devices: int, spacing: int = 1) -> NDArray:
    """Zadoff-Chu pilots of unit energy. A prime length keeps them furthest apart.

    Devices take the cyclic shifts of root 1, then of each further root coprime to the length.
    A delay turns one shift into another, so their `spacing` must exceed the range of delays.
    """

def zadoff_chu_sequence(length: int, root: int = 1, shift: int = 0) -> NDArray:
    """exp(-j pi root n (n + length mod 2) / length), read from n = shift on, cyclically. """
