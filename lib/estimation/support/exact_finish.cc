// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/exact_finish.h"
#include "estimation/support/leakage.h"
#include "estimation/support/polish.h"

namespace gr::jadce {
namespace {

constexpr int most_restarts = 3;          // from a likelier set that sampling found
constexpr double level_pseudo_count = 30; // samples at just the expected level
constexpr double plainly_silent =
    -7; // log-odds that no threshold on the probability reaches

//! The devices that EP takes for active, likeliest first.
std::vector<int> found_by_ep(const working_basis& basis, const device_belief& x)
{
    std::vector<int> found;
    for (int n = 0; n < basis.strength.size(); n++) {
        if (x.log_odds[n] > 0 && basis.strength(n) > 0) {
            found.push_back(n);
        }
    }
    std::stable_sort(found.begin(), found.end(), [&](int a, int b) {
        return x.log_odds[a] > x.log_odds[b];
    });
    return found;
}

hypotheses suppose_each(const exact_frame& frame,
                        const device_belief& x,
                        const std::vector<int>& devices)
{
    hypotheses all;
    for (const int n : devices) {
        all.push_back(frame.suppose(
            n, frame.model.columns().grid().centre(x.cells.empty() ? 0 : x.cells[n])));
    }
    return all;
}

} // namespace

exact_finish::exact_finish(const system_model& model,
                           const working_basis& basis,
                           bool teaches,
                           team& threads)
    : d_model(model), d_basis(basis), d_teaches(teaches), d_scan(model, basis, threads)
{
}

bool exact_finish::run(const belief& y,
                       bool trusted,
                       device_belief& x,
                       estimate_result& result,
                       frame_evidence& evidence)
{
    auto frame = std::make_unique<const exact_frame>(d_model, d_basis, y);
    const std::vector<int> found = found_by_ep(d_basis, x);
    if (frame->classes.empty() || !frame->y.allFinite() ||
        !is_affordable(*frame, found.size())) {
        return false;
    }
    searched_set set = likeliest_set(*frame, suppose_each(*frame, x, found), trusted);
    if (std::optional<leakage> leak = suspect_leakage(*frame, set.fit)) {
        auto coloured = std::make_unique<const exact_frame>(
            d_model, d_basis, belief{ y.mean, leak->noise });
        for (hypothesis& source : leak->sources) {
            coloured->move(source, source.at);
        }
        searched_set fewer = search_from(*coloured, std::move(leak->sources), d_scan);
        if (fewer.fit.log_posterior(*coloured) - leak->cost >
            set.fit.log_posterior(*frame)) {
            frame = std::move(coloured);
            set = std::move(fewer);
        } else {
            d_scan.run(*frame, set.fit);
        }
    }
    sampled_sets sampled = sample_about(*frame, set);
    for (int restarts = 0; sampled.better && restarts < most_restarts; restarts++) {
        set = search_from(*frame, std::move(*sampled.better), d_scan);
        sampled = sample_about(*frame, set);
    }
    answer(*frame, set, sampled, x, result, evidence);
    report_residual(*frame, set.fit, y.covariance, result, evidence);
    if (d_teaches) {
        teach(*frame, set.fit, evidence);
    }
    return true;
}

searched_set
exact_finish::likeliest_set(const exact_frame& frame, hypotheses guess, bool trusted)
{
    searched_set set = search_from(frame, std::move(guess), d_scan);
    if (trusted) {
        return set;
    }
    searched_set afresh = search_from(frame, {}, d_scan);
    if (afresh.fit.log_posterior(frame) > set.fit.log_posterior(frame) + least_gain) {
        return afresh;
    }
    d_scan.run(frame, set.fit);
    return set;
}

//! Against the model's own noise, whatever the search has measured.
void exact_finish::report_residual(const exact_frame& frame,
                                   const linear_fit& fit,
                                   const antenna_matrix& noise,
                                   estimate_result& result,
                                   frame_evidence& evidence) const
{
    const vector freedom = fit.freedom();
    const antenna_matrix in_modes =
        antenna_matrix::of(scatter(fit.residual, vector::Ones(d_model.length())));
    const antenna_matrix to_working = antenna_matrix::of(frame.to_working);
    // Polishing fits a little of the noise. A residual of few samples says little of it.
    evidence.noise_level = (fit.residual.squaredNorm() / fit.noise + level_pseudo_count) /
                           (fit.spare.sum() + level_pseudo_count);
    evidence.curvature = noise.inverse();
    evidence.scatter = (evidence.curvature * to_working *
                        antenna_matrix::of_diagonal(freedom.cwiseSqrt().cwiseInverse()))
                           .around(in_modes);
    result.residual =
        (evidence.curvature * to_working.around(in_modes)).trace() / freedom.sum();
}

void exact_finish::answer(const exact_frame& frame,
                          const searched_set& set,
                          const sampled_sets& sampled,
                          device_belief& x,
                          estimate_result& result,
                          frame_evidence& evidence) const
{
    // Each device gets the best that is known of it: the scan's word, the move table's, or
    // the average over sets.
    const cell_posterior& scanned = d_scan.posterior();
    std::vector<placed_device> devices = place_in_cells(
        d_model.columns(), scanned.mean, scanned.activity, scanned.cell, scanned.log_share);
    const vector deviation = d_scan.noise().cwiseSqrt();
    for (placed_device& device : devices) {
        if (device.amplitudes.size() > 0) {
            device.amplitudes *= deviation.asDiagonal();
        }
    }
    x.log_odds = scanned.log_odds;
    vector errors =
        frame.weights.dot(d_scan.noise()) *
        inverse_energies(d_basis).cwiseProduct(
            Eigen::VectorXf::Map(scanned.error.data(), d_model.devices()).cast<double>());
    std::vector<bool> weighed(d_model.devices());
    for (std::size_t i = 0; i < set.others.size(); i++) {
        const int n = set.others[i].device;
        // These are plainly silent, and matter only to a threshold for a false-alarm rate.
        // That is set for the scan's noise, so their odds are referred from their own to
        // that.
        const verdict& odds = set.odds[i];
        const double referred =
            std::min(odds.total + odds.volume - d_scan.volume(frame, n, odds.level),
                     std::max(odds.total, plainly_silent));
        if (!weighed[n] || referred > x.log_odds[n]) {
            x.log_odds[n] = static_cast<float>(referred);
            devices[n] = { set.others[i].at, {} };
            errors(n) = 0;
            weighed[n] = true;
        }
    }
    for (const device_marginal& each : sampled.devices) {
        if (!weighed[each.device] || each.log_odds > plainly_silent) {
            x.log_odds[each.device] = static_cast<float>(each.log_odds);
        }
        devices[each.device] = each.placed;
        errors(each.device) = each.error;
    }
    for (placed_device& device : devices) {
        if (device.amplitudes.size() > 0) {
            device.amplitudes = transform_rows(frame.to_working, device.amplitudes);
        }
    }
    x.update_activity();
    x.error = errors.sum() + sum_paths(d_model, d_basis, devices, x.mean);
    answer_with_places(d_model, d_basis, devices, result, evidence);

    result.status = set.settled ? solver_status::converged : solver_status::max_iterations;
    if (d_model.field() == number_field::complex) {
        result.out_of_range = binding_limit(frame, set.fit);
    }
    evidence.noise = antenna_matrix::of(frame.to_working)
                         .around(antenna_matrix::of_diagonal(d_scan.noise()));
}

// The learner sees each device through the strongest mode of the channel alone.
void exact_finish::teach(const exact_frame& frame,
                         const linear_fit& fit,
                         frame_evidence& evidence)
{
    const double power = d_model.columns().response().mode_powers()(0);
    evidence.r_noise = 1 / power * evidence.noise;

    matrix sightings(d_model.devices(), d_model.antennas());
    for (int n = 0; n < d_model.devices(); n++) {
        sightings.row(n) = d_scan.heard(n).row(0) * d_scan.noise().cwiseSqrt().asDiagonal();
    }
    for (std::size_t i = 0; i < fit.members.size(); i++) {
        const hypothesis& member = fit.members[i];
        const double strength = d_basis.strength(member.device);
        for (const mode_class& modes : frame.classes) {
            // The observation that the prior would shrink to this mean.
            const double snr =
                power * strength *
                frame.variance(modes, member.level, d_scan.noise()(modes.first));
            sightings.row(member.device).segment(modes.first, modes.count) =
                std::sqrt(strength) * (1 + 1 / snr) *
                fit.mean.row(static_cast<Eigen::Index>(i) * frame.rank)
                    .segment(modes.first, modes.count);
        }
    }
    pack(transform_rows(frame.to_working, sightings), d_sightings);
    evidence.r = &d_sightings;
}

std::string binding_limit(const system_model& model,
                          const working_basis& basis,
                          const belief& y,
                          const device_belief& x)
{
    std::vector<int> witnesses = found_by_ep(basis, x);
    witnesses.resize(std::min(witnesses.size(), limit_witnesses));
    std::vector<int> others;
    std::copy_if(
        x.audible.begin(), x.audible.end(), std::back_inserter(others), [&](int n) {
            return std::find(witnesses.begin(), witnesses.end(), n) == witnesses.end();
        });
    belief rest{ {}, y.covariance };
    kernels::multiply(model.book().normalised(), x.mean, rest.mean, &others);
    blend(1, y.mean, -1, rest.mean, rest.mean);
    const exact_frame frame(model, basis, rest);
    return binding_limit(
        frame, with_measured_noise(frame, { frame, suppose_each(frame, x, witnesses), 1 }));
}

} // namespace gr::jadce
