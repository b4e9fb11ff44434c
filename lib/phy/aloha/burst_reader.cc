// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/aloha/burst_reader.h"
#include "phy/ofdm/grid.h"
#include <utility>

namespace gr::jadce::aloha {
namespace {

// In cycles a sample: 60 Hz at 1.92 MS/s. The slope also takes up a sample clock's error.
constexpr double usual_doppler = 60 / 1.92e6;
// Of a burst's power: the least noise that is believed. The model of its paths is no
// closer.
constexpr double cleanest_burst = 1e-5;
// A jammer inflates the burst's first estimate, so whitening is repeated while the
// residual's power falls to this share.
constexpr double whitening_fall = 0.5;
constexpr int most_whitenings = 4;
// The CFO is refined outwards from the pilots, until the burst's ends have this weight.
constexpr float coherent_ends = 0.8F;
constexpr int most_refinements = 6;

//! Paths like TDLC300's, near the start of the window. CFOs are what the search leaves.
channel_response usual_response(const burst_map& map)
{
    propagation usual{ 3, -3, 0.1 / fft_size, exponential_paths(prefix / 14.0) };
    for (int k = 0; k < subcarriers; ++k) {
        usual.frequencies.push_back(1.0 * bin_of(map.ofdm, k) / fft_size);
        usual.times.push_back(0);
    }
    return { usual, subcarriers };
}

} // namespace

burst_reader::burst_reader(const aloha_format& link,
                           const burst_map& map,
                           burst_modem& modem,
                           cancellation feedback)
    : d_map(map),
      d_modem(modem),
      d_feedback(feedback),
      d_grid(map),
      d_estimator(map, 1, usual_response(map), usual_doppler),
      d_tracker(map),
      d_detector(map),
      d_decoder(header_bytes + link.payload_bytes())
{
}

void burst_reader::start(stream_burst& one,
                         const sighting& seen,
                         const residual_stream& stream) const
{
    one.start(d_map, seen.pilot, stream.antennas());
    one.place = seen.place;
    one.shares_chirps = seen.shares_chirps;
    one.delay = seen.delay;
    one.cfo_error = seen.cfo_error;
    one.rotate(d_map);
    one.unit = 0;
    one.cancelled = false;
    one.present.resize(d_map.length);
    for (int t = 0; t < d_map.length; ++t) {
        one.present(t) = is_missing(stream, one.place, t) ? 0 : 1;
    }
    one.least_variance = 1;
    one.idle = 0;
}

void burst_reader::load(stream_burst& one, const residual_stream& stream)
{
    d_modem.read(
        stream, one.place, 0, d_map.length, one.unit > 0 ? one.unit : 1, d_grid.residual);
    if (one.unit > 0 && !one.cancelled) {
        one.add_to(d_map, d_grid.residual, -1);
    }
    d_grid.excise();
    if (one.unit == 0) {
        one.unit = d_grid.normalise();
    }
    d_one = { &one };
    d_grid.start(cleanest_burst * (one.power > 0 ? one.power : 1));
    d_grid.present = one.present;
    if (one.shares_chirps) {
        d_grid.present.segment<2>(d_map.first_pilot + 1) = 0;
    }
    d_grid.weigh(d_map, d_one);
}

//! Whitens the antennas against what is stronger than the burst. Its own uncertain symbols
//! are in the residual too, and whitening those would raise its faintest paths over the
//! others.
void burst_reader::whiten(stream_burst& one)
{
    for (int left = most_whitenings; left > 0; --left) {
        const double before = d_grid.powers.mean();
        if (before < one.power * (1 + one.variance) || !d_grid.whiten(d_one, one.power)) {
            return;
        }
        d_grid.weigh(d_map, d_one);
        if (d_grid.powers.mean() > whitening_fall * before) {
            return;
        }
        refit(one);
    }
}

void burst_reader::unload(stream_burst& one)
{
    const auto harmonic_mean = [](const auto& present, const auto& noise) {
        return present.sum() / (present / noise).sum();
    };
    one.noise = one.payload ? harmonic_mean(one.present, d_grid.noise)
                            : d_map.of_pilots(d_grid.noise).mean();
    one.disturbance = one.noise / (d_grid.whitening_gain() * one.unit * one.unit);
    d_grid.restore(d_one);
    one.place.carrier += d_estimator.cfo_in_hz(one.cfo);
    one.cfo = 0;
    one.rotate(d_map);
}

void burst_reader::refit(stream_burst& one)
{
    d_estimator.refit(one, d_grid.residual, d_grid.weights);
    d_grid.weigh(d_map, d_one);
}

//! The first fit, from the pilot symbols and then the scattered pilots too.
void burst_reader::acquire(stream_burst& one)
{
    refit(one);
    whiten(one);
    one.cancel_symbols(d_map, d_grid.residual, d_scratch);
    d_grid.weigh(d_map, d_one);
}

void burst_reader::estimate(stream_burst& one)
{
    float ends = -1;
    for (int left = most_refinements; left > 0; --left) {
        refit(one);
        const float before = std::exchange(ends, one.coherence(0));
        if ((ends > coherent_ends && one.gain > 0) || ends < before) {
            break;
        }
    }
    if (d_tracker.track(one, d_grid.residual, d_grid.weights)) {
        d_grid.weigh(d_map, d_one);
        refit(one);
    }
}

//! The chirps are no evidence, as all bursts share them, and so does other traffic.
double burst_reader::own_evidence(stream_burst& one)
{
    d_weights = d_grid.weights;
    d_weights.segment<2>(d_map.first_pilot + 1) = 0;
    // The next fit starts from the power that all of the burst shows.
    const double prior_power = one.prior_power;
    const double evidence = d_estimator.pilot_evidence(one, d_grid.residual, d_weights);
    one.prior_power = prior_power;
    return evidence;
}

void burst_reader::decode(stream_burst& one)
{
    d_grid.weigh_beside(d_map,
                        one.power * one.variance,
                        one.cfo_error * one.power * d_map.spreading *
                            d_grid.residual.cols());
    d_detector.detect(one, d_grid.residual, d_grid.weights);
    d_decoder.run(d_one.data(), 1);
    if (!d_decoder.read_packet(0, one)) {
        d_decoder.soften(0, one);
    }
    one.cancel_symbols(d_map, d_grid.residual, d_scratch);
    d_grid.weigh(d_map, d_one);
}

bool burst_reader::turn(stream_burst& one, residual_stream& stream, double least)
{
    const bool is_new = one.unit == 0;
    load(one, stream);
    if (is_new) {
        acquire(one);
    } else {
        whiten(one);
    }
    estimate(one);
    if (!one.payload) {
        if (!(own_evidence(one) >= least)) {
            return false;
        }
        decode(one);
        if (one.payload) {
            estimate(one);
        }
    }
    unload(one);
    if (d_feedback == cancellation::soft_symbols ||
        (d_feedback == cancellation::packets && one.payload)) {
        if (!std::exchange(one.cancelled, true)) {
            one.held.zero(d_modem.span(), stream.antennas());
        }
        one.rotation *= one.present;
        d_modem.cancel(one, one.place, 1 / one.unit, one.held, stream);
        one.rotate(d_map);
    }
    return true;
}

double burst_reader::review(stream_burst& one, const residual_stream& stream)
{
    load(one, stream);
    whiten(one);
    const double evidence = own_evidence(one);
    unload(one);
    return evidence;
}

void burst_reader::release(stream_burst& one, residual_stream& stream)
{
    if (std::exchange(one.cancelled, false)) {
        one.channel.clear();
        d_modem.cancel(one, one.place, 0, one.held, stream);
    }
}

} // namespace gr::jadce::aloha
