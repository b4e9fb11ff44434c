// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/pilot_adviser.h"
#include "linalg/linear_algebra.h"
#include "model/pilots/pilot_book.h"
#include "phy/front_end/front_end.h"
#include "phy/front_end/tones.h"

#include <map>

namespace gr::jadce {
namespace {

// At 0 dB, devices that match nothing double the residual. Chance stays under this.
constexpr double suspect_residual = 1.25;
// A pilot is short, and a frame may hold little more than its noise. So more of it must be
// left than of a packet's slot.
constexpr double suspect_share = 0.25;
// The idle rows give the noise to 5%, and a frame gives it to 20% at worst.
constexpr double above_idle = 2;
// In frames: each way is solved by a fresh learner.
constexpr int pilot_trial_cost = 8;
// Devices that a learner takes for noise come and go, which noise does not. That shows as
// the median change between so many frames, in nats: over a floor for slow changes of gain,
// and over so many deviations of the noise's own power.
constexpr std::size_t least_history = 6;
constexpr std::size_t most_history = 24;
constexpr double least_unsteadiness = 0.1;
constexpr double unsteady_deviations = 3;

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

pilot_adviser::pilot_adviser(std::function<bool()> interrupted)
    : d_interrupted(std::move(interrupted)),
      d_adviser(
          { "slots",
            "the pilots and the timing (guard, sample rate, max_delay, max_offset), as "
            "they match no pilots",
            pilot_trial_cost })
{
}

bool pilot_adviser::has_unsteady_noise(const system_model& learned, double left)
{
    d_left.push_back(std::log(left));
    if (d_left.size() > most_history) {
        d_left.pop_front();
    }
    if (d_left.size() < least_history) {
        return false;
    }
    std::vector<double> changes;
    for (std::size_t k = 1; k < d_left.size(); ++k) {
        changes.push_back(std::abs(d_left[k] - d_left[k - 1]));
    }
    const auto middle = changes.begin() + static_cast<std::ptrdiff_t>(changes.size() / 2);
    std::nth_element(changes.begin(), middle, changes.end());
    const matrix& noise = learned.receiver().noise();
    const double samples = dof(learned.field()) * learned.length() *
                           std::norm(noise.trace()) / noise.squaredNorm();
    return *middle > std::max(least_unsteadiness, unsteady_deviations / std::sqrt(samples));
}

std::string pilot_adviser::advise(const solved_frame& frame)
{
    const system_model& model = frame.learned != nullptr ? *frame.learned : frame.given;
    const estimate_result& result = frame.result;
    const std::string& of_model = result.advice;
    const bool crowded = is_crowded(frame);
    if (frame.learned == nullptr && has_other_level(frame)) {
        return "the idle rows are over 6 dB from the model's noise: look for clipping; if "
               "the gain or the noise has changed, change the model's powers too, or turn "
               "on learning (learn=True, or --learn)";
    }
    // A learner's residual is 1 whatever it is given.
    if (model.receiver().hides_phase() || result.status == solver_status::invalid_input ||
        !(frame.learned != nullptr || crowded || result.residual > suspect_residual)) {
        return of_model;
    }
    const frame_fit fit = fit_of(model, frame.received, result);
    const bool unexplained = fit.unexplained > suspect_share * fit.power;
    const bool doubtful = unexplained || crowded || result.residual > suspect_residual;
    if (doubtful && has_foreign_line(frame)) {
        return "frames hold a DC offset or a steady tone: frame_timing removes those if "
               "there is a beacon or idle rows, and decode --remove-dc removes the first "
               "anyway";
    }
    const bool above_noise =
        frame.idle_power
            ? fit.unexplained > above_idle * *frame.idle_power
            : frame.learned != nullptr && has_unsteady_noise(model, fit.unexplained);
    const frame_outcome outcome{ !doubtful,
                                 doubtful,
                                 result.out_of_range.empty() && above_noise &&
                                     (unexplained || crowded) };
    // The estimator may stand alone, with no frame_timing before it to name these.
    finding_list seen;
    if (doubtful && model.propagation().frequencies.empty()) {
        front_end({ {}, false, !model.receiver().is_linear() }).clean(frame.received, seen);
    }
    const auto advice = d_adviser.advise(outcome, seen, [&] { return mirror_fits(frame); });
    if (advice) {
        return advice->text;
    }
    return has_cause(seen, "clipping") && of_model.empty() &&
                   result.residual > suspect_residual
               ? "frames clip: lower the gain, or give the model a quantizer"
               : of_model;
}

//! Both ways by a fresh learner, as the model's powers may be wrong too.
bool pilot_adviser::mirror_fits(const solved_frame& frame)
{
    const rows image = mirrored(frame.given.propagation(), frame.received);
    if (image.size() == 0 || frame.given.field() == number_field::real) {
        return false;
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
        return fit_afresh(image).beats(fit_afresh(frame.received));
    } catch (const trial_abandoned&) {
        return false;
    }
}

} // namespace gr::jadce
