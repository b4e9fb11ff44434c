// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "model/linear_array.h"
#include "model/priors/mixture_posterior.h"
#include "model/priors/power_spread.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/directional_prior.h>

namespace gr::jadce {
namespace {

// The sector is cut into cells, each with one Gaussian that covers it. At this width that
// is 9% wider than a device's own, and the error is larger by as much.
constexpr double cell_over_spread = 1.5;
constexpr double narrowest_cell = 0.25; // of a beam, for a spread that is far below one
constexpr double most_directions = 256;
// Directions are read from estimated rows, as if these had errors 20 dB down.
constexpr double row_noise = 0.01;
constexpr Eigen::Index neighbour_cells = 2; // further ones may be a grating lobe

} // namespace

directional_prior::directional_prior(const per_device& activity,
                                     int antennas,
                                     double spread_deg,
                                     const std::array<double, 2>& sector_deg,
                                     const std::optional<per_device>& gains,
                                     double spread_db,
                                     double spacing)
    : prior(activity, 1.0, gains),
      d_spread_deg(spread_deg),
      d_sector_deg(sector_deg),
      d_spread_db(spread_db),
      d_spacing(spacing)
{
    check_between("antennas", antennas, 1, most_antennas);
    check_between("spread_deg", spread_deg, 0.0, 90.0);
    check_between("the start of sector_deg", sector_deg[0], -90.0, 90.0);
    check_between("the end of sector_deg", sector_deg[1], sector_deg[0], 90.0);
    check_between("spread_db", spread_db, 0.0, widest_spread_db);
    check_between("spacing", spacing, 0.01, 10.0);

    const double sector = sector_deg[1] - sector_deg[0];
    const double beam = 1 / (spacing * antennas * radians_per_degree);
    const double widest = std::max(cell_over_spread * spread_deg, narrowest_cell * beam);
    const double cells = std::clamp(std::ceil(sector / widest), 1.0, most_directions);
    const double covering = std::hypot(spread_deg, sector / cells / std::sqrt(12.0));
    const auto made = std::make_shared<low_rank_mixture>();
    made->levels = spread_levels(spread_db);
    Eigen::VectorXcd mean_lags = Eigen::VectorXcd::Zero(antennas);
    for (int cell = 0; cell < static_cast<int>(cells); cell++) {
        const ray_fan rays(antennas, direction_at((cell + 0.5) / cells), covering, spacing);
        const Eigen::VectorXcd lags = rays.sum(rays.powers);
        made->components.push_back(
            { -std::log(cells), low_rank_root(from_lags(lags)), {} });
        mean_lags += lags / cells;
    }
    set_covariance(from_lags(mean_lags));
    d_mixture = made;
}

double directional_prior::direction_at(double share) const
{
    return d_sector_deg[0] + share * (d_sector_deg[1] - d_sector_deg[0]);
}

void directional_prior::prepare(const dimensions& sizes)
{
    if (sizes.field == number_field::real) {
        refuse(R"(field is "real": directions turn phases, and need "complex")");
    }
}

std::unique_ptr<prior> directional_prior::clone() const
{
    return std::make_unique<directional_prior>(*this);
}

std::unique_ptr<prior> directional_prior::at_antenna(int /*antenna*/) const
{
    return std::make_unique<bernoulli_gaussian>(activity(), 1.0, gains(), d_spread_db);
}

matrix directional_prior::sample(random_source& random, int count) const
{
    matrix drawn(count, antennas());
    for (auto row : drawn.rowwise()) {
        const ray_fan rays(
            antennas(), direction_at(random.uniform()), d_spread_deg, d_spacing);
        const double power = spread_power(d_spread_db, random.uniform());
        const matrix fading =
            random.gaussian(static_cast<int>(rays.powers.size()), 1, number_field::complex);
        row = rays.sum((power * rays.powers).cwiseSqrt().asDiagonal() * fading).transpose();
    }
    return drawn;
}

active_posterior directional_prior::posterior(const matrix& r,
                                              const matrix& noise,
                                              const vector& gains) const
{
    return whole_posterior(*d_mixture, field(), r, noise, gains).moments();
}

std::optional<vector> directional_prior::directions(const matrix& rows) const
{
    const vector powers = rows.rowwise().squaredNorm() / antennas();
    const matrix scaled =
        (row_noise * powers.array() + 1e-300).rsqrt().matrix().asDiagonal() * rows;
    low_rank_mixture law{ d_mixture->components };
    law.trim(1 / row_noise);
    const Eigen::MatrixXd shares =
        whole_posterior(law,
                        field(),
                        scaled,
                        matrix::Identity(antennas(), antennas()),
                        vector::Constant(rows.rows(), 1 / row_noise))
            .white->shares();
    vector found(rows.rows());
    for (Eigen::Index n = 0; n < found.size(); n++) {
        Eigen::Index best = 0;
        shares.row(n).maxCoeff(&best);
        const Eigen::Index first = std::max<Eigen::Index>(0, best - neighbour_cells);
        const Eigen::Index last = std::min(shares.cols() - 1, best + neighbour_cells);
        const vector near = shares.row(n).segment(first, last - first + 1);
        const double cell =
            near.dot(vector::LinSpaced(near.size(), first, last)) / near.sum();
        found(n) = direction_at((cell + 0.5) / static_cast<double>(shares.cols()));
    }
    return found;
}

} // namespace gr::jadce
