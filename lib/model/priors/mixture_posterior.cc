// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/priors/mixture_posterior.h"
#include "base/log_odds.h"
#include "kernels/component_scores.h"
#include "kernels/products.h"
#include "linalg/linear_algebra.h"
#include <numeric>

namespace gr::jadce {
namespace {

constexpr float score_rounding = 1e-5F; // of a score in single precision, with room
constexpr double double_depth = 40;     // nats: a smaller share is lost in a double's sum

//! A component's filters for the screen, scaled to unit noise and a gain of at most 1.
struct screen_filters {
    screen_filters(const component_modes& modes, double gain, double level)
        : snr(gain * modes.snr.head(modes_that_matter(gain * level * modes.snr)))
    {
        const Eigen::Index rank = snr.size();
        const vector scales =
            modes.snr.head(rank).cwiseMax(1e-300).cwiseSqrt().cwiseInverse();
        matrix columns = modes.filter.leftCols(rank) * scales.asDiagonal();
        if (modes.centre.size() > 0) {
            centre = std::sqrt(gain) * modes.centre.head(rank).cwiseProduct(scales);
            centre_energy = gain * modes.centre.tail<1>().value().real();
            columns.conservativeResize(Eigen::NoChange, rank + 1);
            columns.rightCols<1>() = std::sqrt(gain) * modes.filter.rightCols<1>();
            centre.conservativeResize(rank + 1); // so that it is never null
        }
        pack(columns.conjugate(), values);
    }

    vector snr;
    Eigen::VectorXcd centre;
    double centre_energy = 0;
    planes values;
};

} // namespace

component_modes::component_modes(const mixture_component& given,
                                 const antenna_matrix& precision)
    : log_weight(given.log_weight), root(given.root)
{
    const Eigen::Index rank = root.cols();
    if (given.mean.size() > 0) {
        root.conservativeResize(Eigen::NoChange, rank + 1);
        root.rightCols<1>() = given.mean;
    }
    filter = precision.times(root);
    if (rank > 0) {
        const eigensystem modes =
            decompose(adjoint_product(given.root, filter.leftCols(rank)));
        const matrix turn = modes.vectors.rowwise().reverse();
        snr = modes.values.reverse().cwiseMax(0);
        root.leftCols(rank) = product(given.root, turn);
        filter.leftCols(rank) = product(filter.leftCols(rank), turn);
    }
    if (given.mean.size() > 0) {
        centre = adjoint_product(filter, given.mean);
    }
}

mixture_channel::mixture_channel(const low_rank_mixture& law,
                                 const antenna_matrix& noise,
                                 number_field field)
    : levels(law.levels), dof(jadce::dof(field))
{
    const antenna_matrix precision = noise.inverse();
    components.reserve(law.components.size());
    for (const mixture_component& each : law.components) {
        components.emplace_back(each, precision);
    }
}

shortlist mixture_channel::screen(const planes& r,
                                  const vector& gains,
                                  const vector& activity,
                                  double depth) const
{
    const int count = r.rows();
    const double strongest = std::max(gains.maxCoeff(), 1e-300);
    std::vector<float> relative = kernels::padded_column(count);
    Eigen::VectorXf::Map(relative.data(), count) = (gains / strongest).cast<float>();
    shortlist listed{ {}, {}, kernels::padded_column(count, -certain) };
    const auto totals = Eigen::ArrayXf::Map(listed.log_ratios.data(), count);

    // An entry must come near the row's whole likelihood, active or silent. That only
    // grows as components join, so what falls short on the way is out for good.
    const Eigen::ArrayXf silent = (1 - activity.array()).log().cast<float>();
    const Eigen::ArrayXf active = activity.array().log().cast<float>();
    Eigen::ArrayXf least;
    struct candidate {
        int component;
        shortlist::entry entry;
        float score;
    };
    std::vector<candidate> candidates;
    std::vector<float> scores = kernels::padded_column(count);
    planes seen;
    for (int k = 0; k < static_cast<int>(components.size()); k++) {
        const screen_filters filters(components[k], strongest, levels.maxCoeff());
        kernels::multiply({ r }, filters.values, seen);
        for (int level = 0; level < levels.size(); level++) {
            kernels::score_component({ seen,
                                       static_cast<int>(filters.snr.size()),
                                       filters.snr.data(),
                                       filters.centre.data(),
                                       filters.centre_energy,
                                       relative.data(),
                                       levels(level),
                                       dof,
                                       components[k].log_weight - std::log(levels.size()),
                                       scores.data(),
                                       listed.log_ratios.data() });
            least = silent.max(active + totals - score_rounding * totals.abs()) -
                    static_cast<float>(depth);
            for (int n = 0; n < count; n++) {
                // A score beyond the range of a float is left to the double pass.
                if (!(scores[n] < least(n)) && activity(n) > 0) {
                    candidates.push_back({ k, { n, level }, scores[n] });
                }
            }
        }
    }

    std::vector<int> places(count, -1);
    const auto is_out = [&](const candidate& each) {
        return each.score < least(each.entry.row);
    };
    candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_out),
                     candidates.end());
    for (const candidate& each : candidates) {
        places[each.entry.row] = 0;
    }
    for (int n = 0; n < count; n++) {
        if (places[n] == 0) {
            places[n] = static_cast<int>(listed.rows.size());
            listed.rows.push_back(n);
        }
    }
    listed.entries.resize(components.size());
    for (const candidate& each : candidates) {
        listed.entries[each.component].push_back(
            { places[each.entry.row], each.entry.level });
    }
    return listed;
}

mixture_posterior::mixture_posterior(mixture_channel channel,
                                     const shortlist& listed,
                                     const matrix& r,
                                     const vector& gains)
    : d_channel(std::move(channel)),
      d_sightings(listed.entries.size()),
      d_means(matrix::Zero(r.rows(), r.cols())),
      d_log_ratios(vector::Constant(r.cols(), -HUGE_VAL)),
      d_energies(vector::Zero(r.cols()))
{
    for (std::size_t k = 0; k < d_sightings.size(); k++) {
        const component_modes& modes = d_channel.components[k];
        const Eigen::Index rank = modes.snr.size();
        sightings& own = d_sightings[k];
        for (const shortlist::entry& each : listed.entries[k]) {
            own.rows.push_back(each.row);
        }
        own.amplitudes = adjoint_product(modes.filter, r(Eigen::indexing::all, own.rows));
        own.shares.resize(own.amplitudes.cols());
        own.variances.setZero(own.amplitudes.rows(), own.amplitudes.cols());
        for (Eigen::Index i = 0; i < own.shares.size(); i++) {
            const int row = own.rows[i];
            const double gain = gains(row) * d_channel.levels(listed.entries[k][i].level);
            auto heard = own.amplitudes.col(i);
            double fit = 0;
            if (modes.centre.size() > 0) {
                fit = 2 * std::sqrt(gain) * heard(rank).real() -
                      gain * modes.centre(rank).real();
                heard -= std::sqrt(gain) * modes.centre;
                heard(rank) = std::sqrt(gain);
            }
            for (Eigen::Index m = 0; m < rank; m++) {
                const double variance = gain / (1 + gain * modes.snr(m));
                fit += variance * std::norm(heard(m)) - std::log1p(gain * modes.snr(m));
                own.variances(m, i) = variance;
                heard(m) *= variance;
            }
            own.shares(i) = d_channel.dof * fit + modes.log_weight;
            d_log_ratios(row) = std::max(d_log_ratios(row), own.shares(i));
        }
    }
    vector totals = vector::Zero(r.cols());
    for (sightings& own : d_sightings) {
        own.shares = (own.shares - d_log_ratios(own.rows)).array().exp();
        for (Eigen::Index i = 0; i < own.shares.size(); i++) {
            totals(own.rows[i]) += own.shares(i);
        }
    }
    d_log_ratios.array() += (totals.array() / d_channel.levels.size()).log();
    for (std::size_t k = 0; k < d_sightings.size(); k++) {
        const matrix& root = d_channel.components[k].root;
        sightings& own = d_sightings[k];
        own.shares.array() /= totals(own.rows).array();
        const matrix means = product(root, own.amplitudes);
        const vector powers = root.colwise().squaredNorm();
        for (Eigen::Index i = 0; i < own.shares.size(); i++) {
            d_means.col(own.rows[i]) += own.shares(i) * means.col(i);
            d_energies(own.rows[i]) += own.shares(i) * (means.col(i).squaredNorm() +
                                                        powers.dot(own.variances.col(i)));
        }
    }
}

matrix mixture_posterior::second_moment(const vector& weights) const
{
    matrix sum = matrix::Zero(d_means.rows(), d_means.rows());
    for (std::size_t k = 0; k < d_sightings.size(); k++) {
        const sightings& own = d_sightings[k];
        if (own.rows.empty()) {
            continue;
        }
        const vector shares = own.shares.cwiseProduct(weights(own.rows));
        matrix moment = outer_product(own.amplitudes * shares.asDiagonal(), own.amplitudes);
        moment.diagonal() += own.variances.lazyProduct(shares);
        const matrix& root = d_channel.components[k].root;
        add_outer_product(sum, 1, product(root, moment), root);
    }
    return hermitian_part(sum);
}

Eigen::MatrixXd mixture_posterior::shares() const
{
    Eigen::MatrixXd all = Eigen::MatrixXd::Zero(d_means.cols(), d_sightings.size());
    for (Eigen::Index k = 0; k < all.cols(); k++) {
        const sightings& own = d_sightings[k];
        for (Eigen::Index i = 0; i < own.shares.size(); i++) {
            all(own.rows[i], k) += own.shares(i);
        }
    }
    return all;
}

whole_posterior::whole_posterior(const low_rank_mixture& law,
                                 number_field field,
                                 const matrix& r,
                                 const matrix& noise,
                                 const vector& gains)
{
    const cholesky_factor factor = cholesky(noise);
    const antenna_matrix to = antenna_matrix::of(factor.inverse_root);
    from = antenna_matrix::of(factor.root);
    mixture_channel channel(
        law.transformed(to), antenna_matrix::identity(to.size()), field);
    const matrix columns = to.times(r.transpose());
    shortlist listed{ {}, decltype(shortlist::entries)(law.components.size()), {} };
    if (r.rows() > 0) {
        planes seen;
        pack(columns.transpose(), seen);
        listed = channel.screen(seen, gains, vector::Ones(r.rows()), double_depth);
    }
    white = std::make_shared<mixture_posterior>(std::move(channel), listed, columns, gains);
}

active_posterior whole_posterior::moments() const
{
    return { from.times(white->means()).transpose(),
             white->log_ratios(),
             [*this](const vector& weight) {
                 return from
                     .around(
                         antenna_matrix::of(white->second_moment(weight) -
                                            scatter(white->means().transpose(), weight)))
                     .full();
             } };
}

} // namespace gr::jadce
