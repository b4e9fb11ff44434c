// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "linalg/linear_algebra.h"
#include "model/entrywise.h"
#include <gnuradio/jadce/constellation_prior.h>

namespace gr::jadce {
namespace {

constexpr double most_listed_rows = 256;

//! One entry: points with given chances, seen in Gaussian noise.
class symbol_law
{
public:
    symbol_law(const Eigen::VectorXcd& points,
               const Eigen::ArrayXd& chances,
               number_field field)
        : d_re(points.real()),
          d_im(points.imag()),
          d_log_chances(chances.log()),
          d_dof(dof(field))
    {
    }

    //! The mass leaves out the noise's normalising constant.
    entry_moments given(std::complex<double> r, double noise, double amplitude)
    {
        d_weights = d_log_chances - d_dof / noise * distances(r, amplitude);
        const double log_mass = normalise_log_weights(d_weights);
        const std::complex<double> mean(amplitude * (d_weights * d_re).sum(),
                                        amplitude * (d_weights * d_im).sum());
        return { mean, (d_weights * distances(mean, amplitude)).sum(), log_mass };
    }

private:
    const Eigen::ArrayXd& distances(std::complex<double> from, double amplitude)
    {
        d_distances = (amplitude * d_re - from.real()).square() +
                      (amplitude * d_im - from.imag()).square();
        return d_distances;
    }

    Eigen::ArrayXd d_re;
    Eigen::ArrayXd d_im;
    Eigen::ArrayXd d_log_chances;
    double d_dof;
    Eigen::ArrayXd d_weights;
    Eigen::ArrayXd d_distances;
};

Eigen::ArrayXd equal_chances(Eigen::Index count)
{
    return Eigen::ArrayXd::Constant(count, 1 / static_cast<double>(count));
}

//! Sums over every possible row.
active_posterior list_rows(const constellation_prior& law,
                           const matrix& r,
                           const matrix& noise,
                           const vector& gains)
{
    const Eigen::Index size = law.points().size();
    matrix listed(std::lround(std::pow(size, r.cols())), r.cols());
    for (Eigen::Index row = 0; row < listed.rows(); row++) {
        for (Eigen::Index m = 0, digits = row; m < r.cols(); m++, digits /= size) {
            listed(row, m) = law.points()(digits % size);
        }
    }
    const matrix matched = dof(law.field()) * transform_rows(inverse(noise), listed);
    const Eigen::ArrayXXd re = matched.real();
    const Eigen::ArrayXXd im = matched.imag();
    const Eigen::ArrayXXd listed_re = listed.real();
    const Eigen::ArrayXXd listed_im = listed.imag();
    const Eigen::ArrayXd energy = (re * listed_re + im * listed_im).rowwise().sum();

    active_posterior seen{ matrix(r.rows(), r.cols()), vector(r.rows()), {} };
    const auto powers = std::make_shared<Eigen::ArrayXXd>(listed.rows(), r.rows());
    Eigen::ArrayXd weights;
    for (Eigen::Index n = 0; n < r.rows(); n++) {
        const double amplitude = std::sqrt(gains(n));
        weights = -gains(n) * energy;
        for (Eigen::Index m = 0; m < r.cols(); m++) {
            const std::complex<double> value = 2 * amplitude * r(n, m);
            weights += value.real() * re.col(m) + value.imag() * im.col(m);
        }
        seen.log_ratio(n) = normalise_log_weights(weights) - std::log(listed.rows());
        for (Eigen::Index m = 0; m < r.cols(); m++) {
            seen.mean(n, m) = { amplitude * (weights * listed_re.col(m)).sum(),
                                amplitude * (weights * listed_im.col(m)).sum() };
        }
        // A row that is certain adds nothing, rather than two equal terms and their
        // rounding.
        powers->col(n) = (weights.maxCoeff() < 1 - 1e-12 ? gains(n) : 0) * weights;
    }
    seen.covariance = [listed, powers, mean = seen.mean](const vector& weight) -> matrix {
        const vector undecided =
            weight.array() * (powers->colwise().sum().transpose() > 0).cast<double>();
        return scatter(listed,
                       (powers->rowwise() * weight.array().transpose()).rowwise().sum()) -
               scatter(mean, undecided);
    };
    return seen;
}

//! Takes the entries one by one. `visit` sees each row's covariance.
active_posterior pass_entries(const Eigen::VectorXcd& points,
                              number_field field,
                              const matrix& r,
                              const matrix& noise,
                              const vector& gains,
                              const std::function<void(Eigen::Index, const matrix&)>& visit)
{
    symbol_law symbols(points, equal_chances(points.size()), field);
    entrywise_posterior entries(noise, field);
    const cholesky_factor factor = cholesky(noise);
    const matrix white = transform_rows(factor.inverse_root, r);
    active_posterior seen{ r, vector(r.rows()), {} };
    Eigen::VectorXcd row;
    for (Eigen::Index n = 0; n < r.rows(); n++) {
        const double amplitude = std::sqrt(gains(n));
        row = r.row(n);
        const double log_mass =
            entries.update(row, [&](int, std::complex<double> at, double spread) {
                entry_moments moments = symbols.given(at, spread, amplitude);
                moments.log_mass -= dof(field) * std::log(spread);
                return moments;
            });
        seen.mean.row(n) = row;
        seen.log_ratio(n) =
            log_mass + dof(field) * (white.row(n).squaredNorm() + factor.log_det);
        visit(n, entries.covariance());
    }
    return seen;
}

struct symbol_average {
    double error = 0;
    double information = 0;
};

//! The trapezoid rule over the noise round each point, which reaches the rare errors too.
symbol_average average_symbol(const Eigen::VectorXcd& points,
                              const Eigen::ArrayXd& chances,
                              double noise,
                              number_field field)
{
    // The nodes reach 8 deviations. Many points in a plane can afford fewer of them.
    const int reach = field == number_field::real ? 80 : (points.size() <= 17 ? 32 : 20);
    const double step = 8.0 / reach;
    const double deviation = std::sqrt(noise / (2 * dof(field)));
    const int rows_of_nodes = field == number_field::real ? 0 : reach;
    symbol_law symbols(points, chances, field);
    symbol_average sum;
    double mass = 0;
    for (int i = -rows_of_nodes; i <= rows_of_nodes; i++) {
        for (int j = -reach; j <= reach; j++) {
            const std::complex<double> node(j * step, i * step);
            const double exponent = std::norm(node) / 2;
            for (Eigen::Index k = 0; k < points.size() && i * i + j * j <= reach * reach;
                 k++) {
                const double weight = chances(k) * std::exp(-exponent);
                const entry_moments seen =
                    symbols.given(points(k) + deviation * node, noise, 1);
                sum.error += weight * seen.variance;
                sum.information -= weight * (seen.log_mass + exponent);
                mass += weight;
            }
        }
    }
    return { sum.error / mass, sum.information / mass };
}

} // namespace

constellation_prior::constellation_prior(const Eigen::VectorXcd& points,
                                         const per_device& activity,
                                         const std::optional<per_device>& gains)
    : prior(activity, 1.0, gains), d_points(points)
{
    check_between("the number of points", points.size(), 1, 4096);
    const double power = points.squaredNorm() / static_cast<double>(points.size());
    check_between("the mean power of points", power, 1e-60, 1e60);
    set_covariance(power);
}

void constellation_prior::prepare(const dimensions& sizes)
{
    // Points made from sines and cosines miss the axis, and a zero mean, by rounding.
    const double power = d_points.squaredNorm() / static_cast<double>(d_points.size());
    const double rounding = 1e-6 * std::sqrt(power);
    if (sizes.field == number_field::real) {
        if (d_points.imag().cwiseAbs().maxCoeff() > rounding) {
            refuse("points has imaginary parts: it must be real when field is \"real\"");
        }
        d_points.imag().setZero();
    }
    const double centre = std::abs(d_points.mean());
    matrix moment = matrix::Constant(
        sizes.antennas, sizes.antennas, centre > rounding ? centre * centre : 0);
    moment.diagonal().setConstant(power);
    set_covariance(moment);
}

std::unique_ptr<prior> constellation_prior::at_antenna(int /*antenna*/) const
{
    return std::make_unique<constellation_prior>(d_points, activity(), gains());
}

std::unique_ptr<prior> constellation_prior::clone() const
{
    return std::make_unique<constellation_prior>(*this);
}

matrix constellation_prior::sample(random_source& random, int count) const
{
    matrix drawn(count, antennas());
    for (auto& entry : drawn.reshaped()) {
        entry = d_points(random.below(static_cast<int>(d_points.size())));
    }
    return drawn;
}

active_posterior constellation_prior::posterior(const matrix& r,
                                                const matrix& noise,
                                                const vector& gains) const
{
    const bool diagonal = entrywise_posterior(noise, field()).is_diagonal();
    if (!diagonal && std::pow(d_points.size(), antennas()) <= most_listed_rows) {
        return list_rows(*this, r, noise, gains);
    }

    // Each row's covariance is kept for the weighted sum, or found again if they are too
    // many.
    const Eigen::Index size = r.cols();
    const Eigen::Index width = diagonal ? 1 : size;
    const bool keep = diagonal || r.size() * size <= 1 << 22;
    const auto kept = std::make_shared<matrix>(size, keep ? width * r.rows() : 0);
    active_posterior seen = pass_entries(
        d_points, field(), r, noise, gains, [&](Eigen::Index n, const matrix& each) {
            if (keep) {
                kept->middleCols(n * width, width) = each;
            }
        });
    seen.covariance = [=, points = d_points, kind = field()](const vector& weight) {
        matrix sum = matrix::Zero(size, width);
        if (keep) {
            for (Eigen::Index n = 0; n < weight.size(); n++) {
                sum += weight(n) * kept->middleCols(n * width, width);
            }
        } else {
            pass_entries(
                points, kind, r, noise, gains, [&](Eigen::Index n, const matrix& each) {
                    sum += weight(n) * each;
                });
        }
        return diagonal ? matrix(sum.col(0).asDiagonal()) : hermitian_part(sum);
    };
    return seen;
}

channel_average constellation_prior::average(const vector_channel& channel) const
{
    // The entries are independent, unless they share their noise or the doubt about
    // activity.
    const bool may_be_silent = channel.activity < 1;
    const bool diagonal = entrywise_posterior(channel.noise, field()).is_diagonal();
    if (!diagonal || d_points.size() > 64 || (may_be_silent && antennas() > 1)) {
        channel_average sampled = prior::average(channel);
        if (diagonal && covariance().isDiagonal(0)) {
            // Any correlation is the grain of the sampling, and would slow the next step.
            sampled.error = matrix(sampled.error.diagonal().asDiagonal());
        }
        return sampled;
    }
    Eigen::VectorXcd points =
        Eigen::VectorXcd::Zero(d_points.size() + (may_be_silent ? 1 : 0));
    Eigen::ArrayXd chances = Eigen::ArrayXd::Constant(points.size(), 1 - channel.activity);
    points.head(d_points.size()) = std::sqrt(channel.gain) * d_points;
    chances.head(d_points.size()) = channel.activity * equal_chances(d_points.size());

    channel_average total{ matrix::Zero(antennas(), antennas()) };
    symbol_average each;
    for (int m = 0; m < antennas(); m++) {
        if (m == 0 || channel.noise(m, m) != channel.noise(m - 1, m - 1)) {
            each = average_symbol(points, chances, channel.noise(m, m).real(), field());
        }
        total.error(m, m) = each.error;
        total.information += each.information;
    }
    return total;
}

} // namespace gr::jadce
