// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/adviser.h"
#include "model/pilots/pilot_book.h"
#include "phy/front_end/tones.h"

#include <map>

namespace gr::jadce {
namespace {

// At 0 dB, devices that match nothing double the residual. Chance stays under this.
constexpr double suspect_residual = 1.25;
// Real radios leave 1% of a slot unexplained at any SNR, and wrong pilots most of it.
constexpr double suspect_share = 0.25;
// The idle rows give the noise to 5%, and a frame gives it to 20% at worst.
constexpr double above_idle = 2;
// A trial costs some ten frames, so a lasting misfit with another cause pays 4% for them.
constexpr int longest_pause = 256;

struct trial_abandoned {
};

//! The frame as it would be with I and Q exchanged, but for a phase. Empty if the rows are
//! resource elements whose mirror images are not among them.
rows mirrored(const propagation& channel, const rows& received)
{
    rows image = received.conjugate();
    const auto element = [&](std::size_t row, double sign) {
        return std::pair(sign * channel.frequencies[row],
                         channel.times.empty() ? 0 : channel.times[row]);
    };
    std::map<std::pair<double, double>, Eigen::Index> places;
    for (std::size_t row = 0; row < channel.frequencies.size(); ++row) {
        places[element(row, 1)] = static_cast<Eigen::Index>(row);
    }
    for (std::size_t row = 0; row < channel.frequencies.size(); ++row) {
        const auto twin = places.find(element(row, -1));
        if (twin == places.end()) {
            return {};
        }
        image.row(static_cast<Eigen::Index>(row)) = received.row(twin->second).conjugate();
    }
    return image;
}

bool is_crowded(const solved_frame& frame)
{
    const double expected = frame.given.prior().activity().sum();
    return frame.result.status != solver_status::converged &&
           static_cast<double>(frame.result.active.count()) >
               2 * (expected + std::sqrt(expected));
}

bool has_other_level(const solved_frame& frame)
{
    // As far as `jadce decode` lets the residual stray.
    constexpr double far = 4;
    const system_model& model = frame.given;
    const double noise = model.receiver().noise().trace().real() / model.antennas();
    const double idle = frame.idle_power.value_or(noise) / noise;
    return model.receiver().is_linear() && std::max(idle, 1 / idle) > far;
}

//! A line that no device could have sent.
bool has_foreign_line(const solved_frame& frame)
{
    const system_model& model = frame.given;
    return model.propagation().frequencies.empty() &&
           has_line(frame.received.cast<std::complex<double>>()) &&
           !has_line(model.book().direction(model.devices() / 2));
}

} // namespace

std::string adviser::advise(const solved_frame& frame)
{
    const system_model& model = frame.learned != nullptr ? *frame.learned : frame.given;
    const estimate_result& result = frame.result;
    const std::string& of_model = result.advice;
    const bool crowded = is_crowded(frame);
    if (frame.learned == nullptr && has_other_level(frame)) {
        return "the idle rows are over 6 dB from the model's noise: if the gain or the "
               "noise "
               "has changed, change the model's powers too, or turn on learning "
               "(learn=True, or --learn)";
    }
    // A learner's residual is 1 whatever it is given.
    if (model.receiver().hides_phase() || result.status == solver_status::invalid_input ||
        !(frame.learned != nullptr || crowded || result.residual > suspect_residual)) {
        return of_model;
    }
    const frame_fit fit = fit_of(model, frame.received, result);
    const bool unexplained = fit.unexplained > suspect_share * fit.power;
    if ((unexplained || crowded || result.residual > suspect_residual) &&
        has_foreign_line(frame)) {
        return "frames hold a DC offset or a steady tone: frame_timing removes those if "
               "there "
               "is a beacon or idle rows, and decode --remove-dc removes the first anyway";
    }
    if (!unexplained && !crowded && result.residual <= suspect_residual) {
        d_swapped = false;
        return of_model;
    }
    if (model.field() == number_field::complex && d_wait-- == 0) {
        try_mirror(frame);
        d_wait = d_pause;
        d_pause = std::min(2 * d_pause, longest_pause);
    }
    if (d_swapped) {
        return "I and Q are swapped, as the mirrored frames match the pilots: add a Swap "
               "IQ "
               "block, or give decode --swap-iq";
    }
    const bool above = frame.idle_power && fit.unexplained > above_idle * *frame.idle_power;
    if (result.out_of_range.empty() && above && (unexplained || crowded)) {
        return "slots stand well above the idle rows, but match no pilots: check the "
               "pilots "
               "and the timing (guard, sample rate, max_delay, max_offset)";
    }
    return of_model;
}

//! Both ways by a fresh learner, as the model's powers may be wrong too.
void adviser::try_mirror(const solved_frame& frame)
{
    const rows image = mirrored(frame.given.propagation(), frame.received);
    if (image.size() == 0) {
        return;
    }
    const auto fit_afresh = [&](const rows& received) {
        solver_options options;
        options.method = "ep";
        options.learn = true;
        options.max_iterations = 20;
        ep_solver solver(frame.given, options);
        estimate_result result;
        solver.estimate(received, result, [&] {
            if (d_interrupted()) {
                throw trial_abandoned();
            }
        });
        return fit_of(solver.model(), received, result);
    };
    try {
        const frame_fit plain = fit_afresh(frame.received);
        const frame_fit mirror = fit_afresh(image);
        // A frame with nobody in it decides nothing.
        d_swapped = mirror.beats(plain) || (d_swapped && !plain.beats(mirror));
    } catch (const trial_abandoned&) {
        d_pause = 1;
    }
}

} // namespace gr::jadce
