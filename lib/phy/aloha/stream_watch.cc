// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/aloha/stream_watch.h"
#include "dsp/convolution.h"
#include <utility>

namespace gr::jadce::aloha {
namespace {

constexpr int watched_stretch = sliding_receiver::stretch;
// Over the floor. A stretch gives its noise to 3.5%, so the first is worth a trial of the
// mirror image. The second is a burst that even one antenna should have decoded.
constexpr double doubtful_level = 1.3;
constexpr double unexplained_level = 2.5;
// Of a burst's power. Cancelling it leaves less beside it, which shows if there is no
// noise.
constexpr double spilled_share = 1e-3;
// A trial reads all that the receiver holds: so many burst lengths.
constexpr int stream_trial_cost = 8;

adviser stream_adviser()
{
    return adviser({ "the samples",
                     "max_offset, the sample rate, and that payload_bytes, spreading and "
                     "pilots are the sender's",
                     stream_trial_cost });
}

//! Whether the bursts' band has at least its share of the power, as it has not beside a
//! transmitter on the next channel.
bool is_in_band(const rows& samples, double edge)
{
    const Eigen::Index size = transform_size(samples.rows());
    const Eigen::ArrayXd powers =
        power_spectrum(samples.cast<std::complex<double>>(), size).rowwise().sum();
    const auto half = static_cast<Eigen::Index>(edge * static_cast<double>(size));
    return powers.head(half).sum() + powers.tail(half).sum() > 2 * edge * powers.sum();
}

} // namespace

stream_watch::stream_watch(const aloha_format& link, double max_offset, double step)
    : d_link(link),
      d_max_offset(max_offset),
      d_step(step),
      d_span((link.burst_length() + watched_stretch - 1) / watched_stretch),
      d_state{ stream_adviser(), line_tracker(watched_stretch) }
{
}

void stream_watch::restart()
{
    d_state = { stream_adviser(), line_tracker(watched_stretch) };
}

bool stream_watch::mirror_fits(const sliding_receiver& receiver)
{
    const rows image = receiver.residual().conjugate();
    if (!d_mirror) {
        d_mirror = std::make_unique<sliding_receiver>(
            d_link, image.cols(), d_max_offset, cancellation::soft_symbols);
    }
    d_mirror->restart();
    aloha_result settled;
    for (Eigen::Index first = 0; first < image.rows(); first += watched_stretch) {
        rows piece = image.middleRows(first, watched_stretch);
        d_mirror->take(piece, settled);
        if (d_mirror->holds_packet()) {
            return true;
        }
    }
    return false;
}

void stream_watch::account(sliding_receiver& receiver,
                           const sliding_receiver::stretch_power& closed)
{
    if (closed.is_whole) {
        d_state.floor.add(closed.left);
    }
    const double floor = d_state.floor.level();
    const auto is_open = [&](double level) {
        return floor > 0 && closed.left > spilled_share * closed.loudest &&
               energy_account{ closed.power, closed.left, level * floor }.is_open();
    };
    if (is_open(doubtful_level) &&
        is_in_band(receiver.residual(closed.first, watched_stretch),
                   band_edge(d_max_offset))) {
        d_state.outcome.doubtful = true;
        d_state.outcome.unexplained |=
            closed.first + watched_stretch <= d_state.last_start &&
            is_open(unexplained_level);
    }
}

void stream_watch::follow(sliding_receiver& receiver,
                          const finding_list& seen,
                          finding_list& totals)
{
    finding_list lines;
    d_state.lines.add(receiver.lines(), d_state.floor.level(), d_step, lines);
    for (const timing_finding& each : lines) {
        tally(totals, each);
    }
    for (const timing_finding& each : seen) {
        note(d_state.seen, each);
    }
    for (const sliding_receiver::stretch_power& closed : receiver.closed()) {
        account(receiver, closed);
        d_state.outcome.heard |= receiver.holds_packet();
        if (++d_state.stretches < d_span && !d_state.outcome.doubtful) {
            continue;
        }
        // What lasts counts once, so that the count is like that of the packets.
        const frame_outcome outcome = std::exchange(d_state.outcome, {});
        const auto advice = d_state.advice.advise(
            outcome, d_state.seen, [&] { return mirror_fits(receiver); });
        const bool is_new_cause = advice && advice->cause != d_state.cause;
        const bool is_named = advice && (outcome.doubtful || is_new_cause);
        if (is_new_cause || (is_named && !d_state.was_named)) {
            tally(totals, advice.value());
        }
        d_state.cause = advice ? advice->cause : "";
        d_state.was_named = is_named;
        d_state.stretches = 0;
        if (outcome.heard && !outcome.doubtful) {
            d_state.seen.clear();
        }
    }
}

} // namespace gr::jadce::aloha
