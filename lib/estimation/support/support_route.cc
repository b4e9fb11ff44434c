// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/support_route.h"
#include "base/log_odds.h"
#include "estimation/support/range_check.h"
#include <numeric>

namespace gr::jadce {
namespace {

constexpr double level_pseudo_count = 30; // samples at just the expected level
// Log-odds that no threshold on the probability reaches.
constexpr double plainly_silent = -7;
// Each of max_iterations allows a scan, a fit, and these multiply-adds: some 10 ms.
constexpr double spare_work = 0x1p27;

} // namespace

support_route::support_route(const system_model& model,
                             const working_basis& basis,
                             const solver_options& options,
                             const vector& pilot_gains,
                             team& threads)
    : d_model(model),
      d_basis(basis),
      d_options(options),
      d_search(model, basis, pilot_gains, threads),
      d_devices(d_search.devices),
      d_fit(d_devices.fit)
{
}

//! The likeliest of the devices that `x` takes for active become the members.
void support_route::propose(const device_belief& x, std::size_t most)
{
    for (int n = 0; n < d_model.devices(); n++) {
        if (x.log_odds[n] > 0 && d_basis.strength(n) > 0) {
            d_fit.members.push_back(d_devices.suppose(
                n,
                !x.positions.empty()
                    ? x.positions[n]
                    : d_model.columns().grid().centre(x.cells.empty() ? 0 : x.cells[n])));
        }
    }
    std::stable_sort(
        d_fit.members.begin(), d_fit.members.end(), [&](const atom& a, const atom& b) {
            return x.log_odds[a.device] > x.log_odds[b.device];
        });
    d_fit.members.resize(std::min(most, d_fit.members.size()));
}

void support_route::allow_work()
{
    const double columns = std::max<double>(
        d_fit.size(),
        std::min<double>(d_model.prior().activity().sum(), d_model.length()) *
            d_fit.rank());
    const double fit =
        columns * columns *
        (d_model.length() + columns * static_cast<double>(d_fit.prior.classes.size()));
    d_fit.most_work =
        d_options.max_iterations *
        (spare_work + fit + d_model.columns().correlation_work() * d_model.antennas());
}

bool support_route::pursue(const belief& y,
                           device_belief& x,
                           estimate_result& result,
                           frame_evidence& evidence)
{
    if (!d_devices.load(y)) {
        return false;
    }
    allow_work();
    result.iterations = 0;
    result.history.clear();
    planes scratch;
    d_search.pursue([&] {
        result.iterations = std::min(result.iterations + 1, d_options.max_iterations);
        if (d_options.history) {
            placement placed{ {},
                              {},
                              std::vector<double>(d_fit.members.size()),
                              d_fit.rank(),
                              transform_rows(d_devices.to_working, d_fit.mean()) };
            for (const atom& member : d_fit.members) {
                placed.devices.push_back(member.device);
            }
            sum_paths(d_model, d_basis, placed, x.mean);
            result.history.resize(result.iterations);
            to_user_rows(d_basis, x.mean, scratch, result.history.back());
        }
    });
    d_search.conclude(nullptr, d_options.learn);
    d_earlier = d_fit.members;
    d_has_earlier = true;
    answer(y, x, result, evidence);
    return true;
}

bool support_route::follow(const belief& y,
                           bool trusted,
                           device_belief& x,
                           estimate_result& result,
                           frame_evidence& evidence)
{
    if (!d_devices.load(y)) {
        return false;
    }
    propose(x, d_model.devices());
    if (!d_fit.can_hold(d_fit.members.size())) {
        return false;
    }
    allow_work();
    d_earlier.resize(d_has_earlier ? d_earlier.size() : 0);
    d_search.conclude(trusted && !d_has_earlier ? nullptr : &d_earlier, d_options.learn);
    answer(y, x, result, evidence);
    return true;
}

double support_route::unexplained_devices() const
{
    return d_fit.has_excess() ? (d_fit.misfit() - 1) * d_model.length() *
                                    d_model.antennas() / d_basis.signal.sum()
                              : 0;
}

//! Each device gets the best that is known of it: the scan's word, the move table's, or the
//! average over sets. Returns the error.
double support_route::place_devices(std::vector<float>& log_odds)
{
    residual_scan& scan = d_search.scan;
    const support_search& search = d_search.search;
    log_odds = scan.seen().log_odds;
    d_placed.at = scan.seen().at;
    d_placed.rank = d_fit.rank();
    d_placed.devices.clear();
    d_placed.phase_variances.clear();
    std::vector<bool> weighed(d_model.devices());
    for (std::size_t i = 0; i < search.others.size(); i++) {
        const atom& other = search.others[i];
        // These are plainly silent, and matter only to a CFAR threshold. That is set for
        // the scan's noise, so their odds are referred from their own to that.
        const verdict& odds = search.odds[i];
        const double referred =
            std::min(odds.total + odds.volume - scan.volume(other, odds.level),
                     std::max(odds.total, plainly_silent));
        if (!weighed[other.device] || referred > log_odds[other.device]) {
            log_odds[other.device] = static_cast<float>(referred);
            d_placed.at[other.device] = other.at;
            weighed[other.device] = true;
        }
    }
    double error = 0;
    for (const device_marginal& each : d_search.sampler.marginals()) {
        const int n = each.likeliest.device;
        if (!weighed[n] || each.log_odds > plainly_silent) {
            log_odds[n] = static_cast<float>(each.log_odds);
        }
        weighed[n] = true;
        d_placed.at[n] = each.likeliest.at;
        d_placed.devices.push_back(n);
        d_placed.phase_variances.push_back(each.likeliest.phase_variance);
        error += each.error;
    }

    // The scan's word is a linear estimate in white noise.
    const int rank = d_fit.rank();
    const auto powers = d_model.columns().response().mode_powers().head(rank).array();
    const Eigen::ArrayXd sums =
        d_devices.signatures.mode_sums().leftCols(rank).cwiseAbs2().transpose();
    const auto snr_of = [&](int n, const mode_class& modes) {
        return d_basis.strength(n) * modes.snr / scan.noise()(modes.first) * powers;
    };
    std::vector<int> faint;
    for (int n = 0; n < d_model.devices(); n++) {
        if (!weighed[n] && log_odds[n] > 3 * plainly_silent && d_basis.energies(n) > 0) {
            const double activity = logistic(log_odds[n]);
            error += activity / d_basis.energies(n) *
                     d_devices.row_error(d_basis.strength(n), [&](std::size_t c) {
                         const mode_class& modes = d_fit.prior.classes[c];
                         return d_basis.strength(n) * modes.snr *
                                (sums / (1 + snr_of(n, modes))).sum();
                     });
            if (activity > negligible_activity) {
                faint.push_back(n);
            }
        }
    }
    const matrix heard = scan.match(faint);
    matrix means = matrix::Zero(heard.rows(), heard.cols());
    for (int i = 0; i < static_cast<int>(faint.size()); i++) {
        const int n = faint[i];
        auto own = means.middleRows(i * rank, rank);
        for (const mode_class& modes : d_fit.prior.classes) {
            own.middleCols(modes.first, modes.count) =
                vector(1 - 1 / (1 + snr_of(n, modes))).asDiagonal() *
                heard.block(i * rank, modes.first, rank, modes.count);
        }
        const double activity = logistic(log_odds[n]);
        double energy = 0;
        d_devices.user_energies(d_model.columns().response().row_of(own),
                                vector::Map(&energy, 1));
        error += activity * (1 - activity) * energy / d_basis.energies(n);
        own *= activity;
        d_placed.devices.push_back(n);
        d_placed.phase_variances.push_back(scan.candidate(n).phase_variance);
    }
    matrix all(d_search.sampler.amplitudes().rows() + means.rows(), means.cols());
    all << d_search.sampler.amplitudes(), means;
    d_placed.amplitudes = transform_rows(d_devices.to_working, all);
    return error;
}

//! Against the model's own noise, whatever the search has measured.
void support_route::report_residual(const antenna_matrix& noise,
                                    estimate_result& result,
                                    frame_evidence& evidence) const
{
    const vector freedom = d_fit.free_share() * d_fit.spare();
    const matrix residual = unpack(d_fit.residual());
    const vector& gains = d_fit.noise.gains;
    const antenna_matrix in_modes = antenna_matrix::of(
        scatter(residual,
                gains.size() > 0 ? vector(gains.cwiseAbs2().cwiseInverse())
                                 : vector::Ones(d_model.length())));
    const antenna_matrix to_working = antenna_matrix::of(d_devices.to_working);
    // Refinement fits a little of the noise. A residual of few samples says little of it.
    evidence.noise_level =
        (residual.squaredNorm() / d_fit.noise.level + level_pseudo_count) /
        (d_fit.spare().sum() + level_pseudo_count);
    evidence.noise = to_working.around(antenna_matrix::of_diagonal(d_search.scan.noise()));
    evidence.curvature = noise.inverse();
    evidence.scatter = (evidence.curvature * to_working *
                        antenna_matrix::of_diagonal(freedom.cwiseSqrt().cwiseInverse()))
                           .around(in_modes);
    result.residual =
        (evidence.curvature * to_working.around(in_modes)).trace() / freedom.sum();
    evidence.spectrum = d_search.spectrum;
    evidence.coloured = gains.size() > 0;
}

void support_route::answer(const belief& y,
                           device_belief& x,
                           estimate_result& result,
                           frame_evidence& evidence)
{
    x.listed = {};
    x.error = place_devices(x.log_odds);
    x.error += sum_paths(d_model, d_basis, d_placed, x.mean);
    x.update_activity();
    answer_with_paths(d_model, d_basis, d_placed, result, evidence);
    result.status =
        d_search.search.settled ? solver_status::converged : solver_status::max_iterations;
    evidence.out_of_work = !d_search.search.settled && !d_fit.has_work_left();
    if (d_model.field() == number_field::complex) {
        result.out_of_range = binding_limit(d_devices);
    }
    report_residual(y.covariance, result, evidence);
    if (d_options.learn) {
        give_em_statistics(evidence);
    }
}

// The learner sees each device through the strongest mode of the channel alone.
void support_route::give_em_statistics(frame_evidence& evidence)
{
    const double power = d_model.columns().response().mode_powers()(0);
    evidence.r_noise = 1 / power * evidence.noise;
    std::vector<int> everyone(d_model.devices());
    std::iota(everyone.begin(), everyone.end(), 0);
    matrix sightings = d_search.scan.match(everyone)(
        Eigen::seqN(0, d_model.devices(), d_fit.rank()), Eigen::indexing::all);
    for (int i = 0; i < static_cast<int>(d_fit.members.size()); i++) {
        const atom& member = d_fit.members[i];
        for (const mode_class& modes : d_fit.prior.classes) {
            // The observation that the prior would shrink to this mean.
            const double snr = power * d_fit.noise.level /
                               (d_fit.precision(modes, member, member.level) *
                                d_search.scan.noise()(modes.first));
            sightings.row(member.device).segment(modes.first, modes.count) =
                (1 + 1 / snr) * d_fit.mean(i).row(0).segment(modes.first, modes.count);
        }
    }
    pack(transform_rows(d_devices.to_working, sightings), d_sightings);
    evidence.r = &d_sightings;
}

std::string support_route::binding_limit_of(const belief& y, const device_belief& x)
{
    d_fit.members.clear();
    propose(x, limit_witnesses);
    const atoms witnesses = d_fit.members;
    std::vector<int> others;
    std::copy_if(
        x.audible.begin(), x.audible.end(), std::back_inserter(others), [&](int n) {
            return std::none_of(witnesses.begin(), witnesses.end(), [&](const atom& each) {
                return each.device == n;
            });
        });
    belief rest{ {}, y.covariance };
    kernels::multiply(d_model.book().normalised(), x.mean, rest.mean, &others);
    blend(1, y.mean, -1, rest.mean, rest.mean);
    if (!d_devices.load(rest)) {
        return {};
    }
    d_fit.members = witnesses;
    d_fit.refit();
    d_fit.measure_noise();
    return binding_limit(d_devices);
}

} // namespace gr::jadce
