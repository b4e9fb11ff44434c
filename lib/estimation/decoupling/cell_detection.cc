// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/decoupling/cell_detection.h"
#include "estimation/decoupling/cell_prior.h"

namespace gr::jadce {
namespace {

// About a tenth of the draws fall near any one threshold, for an error of 10 to 15%. A wide
// range makes each draw costly, and gets fewer.
constexpr int most_draws = 2048;
constexpr int fewest_draws = 512;
constexpr int proposal_levels = 8;

//! Devices as the test hears them most readily: each term in proportion to its weight
//! there.
struct proposal {
    cell_prior law;
    vector signal;
};

proposal make_proposal(const cell_prior& tested, const vector& snr)
{
    proposal made{ tested, {} };
    const double peak = std::max(tested.levels.maxCoeff() * snr.maxCoeff(), 1e-12);
    const Eigen::ArrayXd by_shape = peak * tested.powers;
    const Eigen::ArrayXd by_mode =
        by_shape(0) * (snr.array() + 1e-30) / (snr.maxCoeff() + 1e-30);
    made.law.powers = (by_shape / (1 + by_shape)).matrix().normalized();
    made.signal = (by_mode / (1 + by_mode)).matrix().normalized();

    // A level moves the test's energy by that many of its deviations on noise alone. The
    // last reaches past a rate of 1e-12 on one term, where the tail is longest.
    const double terms = std::pow(made.law.powers.sum() * made.signal.sum(), 2);
    const double last = 9 + 30 / std::sqrt(tested.dof * terms);
    made.law.levels = last / std::sqrt(tested.dof) *
                      Eigen::ArrayXd::LinSpaced(proposal_levels, 0, 1).pow(1.5);
    std::fill(made.law.strength.begin(), made.law.strength.end(), 1);
    return made;
}

planes draw_from(const proposal& source, number_field field)
{
    const cell_prior& law = source.law;
    const int columns = law.grid.tile_columns();
    const auto modes = static_cast<int>(source.signal.size());
    random_source random(4);
    planes r(law.grid.columns() * law.devices, modes);
    for (int m = 0; m < modes; m++) {
        for (int row = 0; row < r.rows(); row++) {
            r.set(row, m, std::complex<float>(random.gaussian(field)));
        }
    }
    for (int i = 0; i < law.devices; i++) {
        const int top = random.below(law.grid.tiles()) * columns;
        const int cell = random.below(law.grid.cells());
        for (int s = 0; s < law.cells.rank(); s++) {
            const auto shape = law.cells.shapes.col(cell * law.cells.rank() + s);
            for (int m = 0; m < modes; m++) {
                const std::complex<float> amplitude(
                    std::sqrt(law.levels(i % proposal_levels) * law.powers(s) *
                              source.signal(m)) *
                    random.gaussian(field));
                for (int k = 0; k < columns; k++) {
                    const int row = (top + k) * law.devices + i;
                    r.set(row, m, r.get(row, m) + amplitude * shape(k));
                }
            }
        }
    }
    return r;
}

} // namespace

std::function<detection_rates(double)> sampled_cell_rates(const system_model& model,
                                                          const working_basis& basis,
                                                          const vector& snr,
                                                          double excess)
{
    const search_grid& grid = model.columns().grid();
    const int count =
        kernels::round_to_line(std::max(fewest_draws, most_draws / grid.tiles()));
    cell_prior tested(model, basis, grid.centres());
    const std::vector<float> prior_odds = tested.log_odds;

    // Each draw stands for a device of the model, and each device meets every level.
    Eigen::ArrayXi device(count);
    random_source random(5);
    tested.devices = count;
    tested.strength.resize(count);
    tested.log_odds.assign(count, 0);
    for (int i = 0; i < count; i++) {
        device(i) = i % proposal_levels > 0
                        ? device(i - 1)
                        : static_cast<int>((i + proposal_levels * random.uniform()) /
                                           count * model.devices());
        tested.strength[i] = static_cast<float>(basis.strength(device(i)));
    }
    const proposal source = make_proposal(tested, snr);
    planes r = draw_from(source, model.field());
    const auto log_ratios = [&](const cell_prior& law, const vector& signal) {
        cell_posterior seen;
        law.weigh(r, signal, vector::Ones(snr.size()), {}, seen);
        return Eigen::ArrayXd(
            Eigen::ArrayXf::Map(seen.log_odds.data(), count).cast<double>());
    };
    const Eigen::ArrayXd drawn = log_ratios(source.law, source.signal);
    blend(std::sqrt(excess), r, 0, r, r);
    const Eigen::ArrayXd ratio = log_ratios(tested, snr);
    const Eigen::ArrayXd activity = model.prior().activity()(device);
    const Eigen::ArrayXd odds =
        ratio +
        Eigen::ArrayXf::Map(prior_odds.data(), model.devices())(device).cast<double>();
    const Eigen::ArrayXd silent =
        (1 - activity) * (-drawn).exp() / std::max((1 - activity).sum(), 1e-300);
    const Eigen::ArrayXd active =
        activity * (ratio - drawn).min(50).exp() / std::max(activity.sum(), 1e-300);
    return [=](double threshold) {
        return detection_rates{ std::min(1.0, (odds > threshold).select(0, active).sum()),
                                std::min(1.0, (odds > threshold).select(silent, 0).sum()) };
    };
}

} // namespace gr::jadce
