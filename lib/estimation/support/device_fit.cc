// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/device_fit.h"
#include "model/priors/power_spread.h"
#include <numeric>

namespace gr::jadce {
namespace {

// Each class needs matrices of its own. A prior variance that is 1 dB off, as at the edge
// of a class, raises a linear estimate's error by 0.06 dB at worst.
constexpr double class_width = 1.6;
// The SNR of an antenna mode that may be left out.
constexpr double negligible_snr = 0.01;
// Likewise of the channel's weakest modes together. Fitting them would take a tenth off an
// error that is a tenth of the noise.
constexpr double negligible_fading = 0.1;
// Stands in for a certainty, so that differences of odds keep their digits.
constexpr float sure_odds = 1e6;
// Whitened energies above this would overflow a float in the products.
constexpr double most_energy = 1e32;

// The gain in nats, for each amplitude, at which the error is within 0.02 dB of
// its least.
constexpr double worthwhile_gain = 0.005;
constexpr int most_newton_steps = 30;

double peak_strength(const system_model& model, const working_basis& basis)
{
    return basis.strength.maxCoeff() * spread_levels(model.prior().spread_db()).maxCoeff();
}

int rank_at(const system_model& model, double snr)
{
    // The second bound keeps the row of X whole at a low SNR.
    return model.columns().response().modes_down_to(
        std::clamp(negligible_fading / (snr + 1e-30), 1e-12, negligible_fading));
}

dictionary::layout
layout_for(const system_model& model, const working_basis& basis, const vector& pilot_gains)
{
    const grid_columns& book = model.columns();
    const channel_response& response = book.response();
    if (book.is_flat()) {
        return { book.carriers(),
                 response.axes(),
                 response.rows_are_times() ? delay_axis : dictionary::no_axis };
    }
    const int rank = rank_at(model, peak_strength(model, basis) * basis.signal.maxCoeff());
    return { book.carriers(),
             response.axes(),
             response.rows_are_times() ? cfo_axis : dictionary::no_axis,
             response.given().paths.delays.empty()
                 ? matrix()
                 : matrix(response.modes().leftCols(rank)),
             response.mode_paths().leftCols(rank).colwise().sum(),
             pilot_gains };
}

} // namespace

refinement_options device_fit::how_to_refine() const
{
    const double enough = worthwhile_gain * model.antennas() * fit.rank();
    return { enough, most_newton_steps, enough / 2 };
}

device_fit::device_fit(const system_model& given,
                       const working_basis& coordinates,
                       const vector& pilot_gains)
    : model(given),
      basis(coordinates),
      signatures(layout_for(model, basis, pilot_gains)),
      fit(signatures),
      refiner(fit),
      d_prior_odds(prior_log_odds(model)),
      d_peak_strength(peak_strength(model, basis))
{
    fit.prior = {
        {}, spread_levels(model.prior().spread_db()), dof(model.field()), model.devices()
    };
}

void device_fit::diagonalise_noise()
{
    const mode_basis modes =
        diagonalise(antenna_matrix::of_diagonal(basis.signal), d_covariance);
    const vector unsorted = modes.snr();
    std::vector<int> order(unsorted.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
        return unsorted(a) > unsorted(b);
    });
    const antenna_matrix deviation = antenna_matrix::of_diagonal(modes.noise.cwiseSqrt());
    to_working = (modes.from * deviation).full()(Eigen::indexing::all, order);
    d_to_user = product(basis.from.full(), to_working).transpose();
    weights = d_to_user.rowwise().squaredNorm();

    noise_model& noise = fit.noise;
    noise.to =
        (deviation.inverse() * modes.to).full()(order, Eigen::indexing::all).transpose();
    noise.from = to_working.transpose();
    noise.mixes = !is_real_diagonal(noise.to);
    noise.log_volume =
        fit.prior.dof * (model.length() * d_covariance.log_det() -
                         2 * model.antennas() * noise.gains.array().log().sum());

    const vector snr = unsorted(order);
    const double faintest = negligible_snr * std::min(1 / d_peak_strength, snr(0));
    fit.prior.classes.clear();
    int first = 0;
    while (first < snr.size() && snr(first) > faintest) {
        const auto count = static_cast<int>(
            (snr.tail(snr.size() - first).array() * class_width > snr(first)).count());
        fit.prior.classes.push_back({ snr.segment(first, count).mean(), first, count });
        first += count;
    }
    d_unclassed_power = snr.cwiseProduct(weights).tail(snr.size() - first).sum();
}

bool device_fit::load(const belief& seen)
{
    if (!(energies(seen.mean).sum() < most_energy) ||
        !std::isfinite(seen.covariance.trace())) {
        return false;
    }
    d_covariance = seen.covariance;
    fit.noise.level = 1;
    fit.noise.gains.resize(0);
    signatures.set_gains({});
    diagonalise_noise();
    if (fit.prior.classes.empty()) {
        return false;
    }
    d_spectra = seen.mean;
    if (!model.columns().is_flat() && model.columns().response().rows_are_times()) {
        transform_columns(dft_direction::to_frequencies,
                          { d_spectra, 0 },
                          d_spectra.cols(),
                          d_spectra,
                          0);
    }
    signatures.set_rank(rank_for(1));
    fit.load(d_spectra);
    return true;
}

void device_fit::set_noise(const antenna_matrix& covariance)
{
    d_covariance = covariance;
    diagonalise_noise();
    fit.rewhiten();
}

void device_fit::set_gains(const vector& gains)
{
    signatures.set_gains(fit.noise.gains = gains);
    set_noise(d_covariance);
}

atom device_fit::suppose(int device, const delay_cfo& at) const
{
    atom made{ device, device, at };
    made.strength = basis.strength(device);
    made.level = static_cast<int>(fit.prior.levels.size()) - 1;
    made.prior_odds = std::clamp(d_prior_odds[device], -sure_odds, sure_odds);
    return made;
}

int device_fit::rank_for(double level) const
{
    return std::min(
        static_cast<int>(signatures.mode_sums().size()),
        rank_at(model, d_peak_strength * fit.prior.classes.front().snr / level));
}

void device_fit::user_energies(const matrix_view& modes, Eigen::Ref<vector> each) const
{
    workspace room;
    matrix_map at_antennas = room.zeros(modes.rows(), modes.cols());
    add_product(at_antennas, 1, modes, d_to_user);
    each = at_antennas.rowwise().squaredNorm();
}

} // namespace gr::jadce
