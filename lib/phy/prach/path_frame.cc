// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/path_frame.h"
#include "linalg/linear_algebra.h"
#include "phy/prach/roots.h"
#include <gnuradio/blocks/rotator.h>

namespace gr::jadce::prach {
namespace {

// The search takes no noise below 1, so this is the highest SNR that it will believe.
constexpr double loaded_power = 1e6;
// In nats. An offset costs two FFTs at each move, so it stays 0 until it gains this much,
// which is half of what a path must. Its ambiguity sidelobes are then still far below the
// threshold.
constexpr double plain_offset_gain = 8;
constexpr double idle_path_gain = 0.25; // for less, a path keeps its columns
constexpr double faintest_path = 0.05;  // the SNR in a branch, below any threshold
// On a root that is a plain chirp, an offset is all but a delay. This keeps them solvable.
constexpr double most_coupling = 0.97;

// Whitening caps a preamble that is still to be found at a score of about L, and noise sums
// to a score of one a branch. So branches are mixed only if L is this many times as large.
constexpr int rows_for_each_mixed_branch = 4;

search_axes path_axes(const prach_config& config)
{
    const int length = config.length();
    const double edge = (length - 1) / 2.0 / length;
    // Newton's method needs only the extent of each axis, so its two ends stand for it.
    // An offset of a whole subcarrier is just another delay. A fifth of a short format's is
    // 3 kHz or more, and a wider range would only let offsets stand in for multipath.
    const double offset = length == 839 ? 0.5 : 0.2;
    return { search_axis(vector::LinSpaced(2, edge, -edge), -length, 2 * length),
             search_axis(vector::LinSpaced(2, -0.5, 0.5), -offset, offset) };
}

//! out(n) = in(n) exp(2 pi j n step)
void turn_samples(gr_complex* out, const gr_complex* in, int count, double step)
{
    gr::blocks::rotator rotator;
    rotator.set_phase_incr(gr_complex(std::polar(1.0, 2 * M_PI * step)));
    rotator.rotateN(out, in, count);
}

//! VOLK's kernel for this may run through Orc, which leaves the thread flushing denormals.
void weigh_samples(gr_complex* out, const gr_complex* in, const float* weights, int count)
{
    Eigen::ArrayXcf::Map(out, count) =
        Eigen::ArrayXcf::Map(in, count) * Eigen::ArrayXf::Map(weights, count);
}

void widen(const gr_complex* from, std::complex<double>* to, int count)
{
    volk_32f_convert_64f(
        reinterpret_cast<double*>(to), reinterpret_cast<const float*>(from), 2 * count);
}

//! The gains in nats of Newton's step along the delay, and then along the offset.
delay_cfo newton_gains(const place_shape& shape)
{
    const Eigen::Matrix2d& h = shape.curvature;
    const double trade = h(0, 1) / h(0, 0);
    return { std::pow(shape.slope(0), 2) / (2 * h(0, 0)),
             std::pow(shape.slope(1) - trade * shape.slope(0), 2) /
                 (2 * (h(1, 1) - trade * h(0, 1))) };
}

} // namespace

path_frame::path_frame(const prach_config& config)
    : d_length(config.length()),
      d_axes(path_axes(config)),
      d_turns(vector::LinSpaced(d_length, d_length - 1, 1 - d_length) / (2 * d_length)),
      d_spectra(d_length, root_count(config)),
      d_to_times(d_length == 839 ? 1024 : 256),
      d_to_subcarriers(d_to_times.inbuf_length()),
      d_couplings(d_to_times.inbuf_length(), d_spectra.cols())
{
    const int size = d_to_times.inbuf_length();
    devices = (1 + drift_orders) * positions();
    levels = vector::Ones(1);
    d_times = (Eigen::ArrayXf::LinSpaced(size, 0, size - 1) + 0.5F) / size - 0.5F;
    d_drifts.resize(size, drift_orders);
    d_drifts << std::sqrt(12.0F) * d_times,
        std::sqrt(180.0F) * (d_times.array().square() - 1.0F / 12);
    Eigen::Map<Eigen::VectorXcf> in(d_to_times.get_inbuf(), size);
    const Eigen::Map<const Eigen::ArrayXcf> out(d_to_times.get_outbuf(), size);
    in.setZero();
    for (int root = 0; root < d_spectra.cols(); root++) {
        in.head(d_length) = d_spectra.col(root) =
            root_spectrum(config, root).cast<gr_complex>();
        d_to_times.execute();
        const Eigen::ArrayXcf signal = out;
        in.head(d_length).array() *= d_turns.cast<float>().array();
        d_to_times.execute();
        // Time and frequency each have a variance of 1/12.
        const Eigen::VectorXf turning =
            12 * (signal.conjugate() * out).real() / signal.abs2().sum();
        // That sums to 0, so a shift changes only the term of the sample that wraps round.
        float sum = turning.dot(d_times);
        for (int shift = 0; shift < size; shift++) {
            d_couplings(shift, root) = sum;
            sum -= turning(size - 1 - shift);
        }
    }
}

bool path_frame::load(const Eigen::MatrixXcf& subcarriers)
{
    y.resize(d_length, subcarriers.cols());
    d_units.resize(subcarriers.cols());
    int live = 0;
    for (const auto& branch : subcarriers.colwise()) {
        widen(branch.data(), &y(0, live), d_length);
        d_units(live) = y.col(live).squaredNorm() / d_length / loaded_power;
        if (!std::isfinite(d_units(live))) {
            return false;
        }
        if (d_units(live) > 0) {
            y.col(live) *= 1 / std::sqrt(d_units(live));
            live++;
        }
    }
    y.conservativeResize(Eigen::NoChange, live);
    d_units.conservativeResize(live);
    classes = { { 1, 0, live } };
    d_noises.setConstant(live, loaded_power);
    d_whitening = { matrix::Identity(live, live), matrix::Identity(live, live) };
    return true;
}

whitening path_frame::whitening_for(matrix covariance, double samples, double margin) const
{
    covariance.diagonal().array() += 1;
    const bool may_mix = rows_for_each_mixed_branch * y.cols() <= d_length;
    return whiten(covariance, samples, may_mix ? margin : INFINITY);
}

whitening path_frame::first_whitening(double margin) const
{
    return whitening_for(adjoint_gram(y) / d_length, d_length, margin);
}

matrix path_frame::to_user(const matrix& values) const
{
    return product(values, d_whitening.from) * d_units.cwiseSqrt().asDiagonal();
}

// They cancel the evidence of a path with just that score, and the power that suits it.
double path_frame::odds_for(double score) const
{
    const auto branches = static_cast<double>(y.cols());
    return branches * std::log(score / branches) - (score - branches);
}

double path_frame::strength_for(double energy, double noise) const
{
    return std::max(energy / static_cast<double>(y.cols()) - noise, faintest_path * noise) /
           d_length;
}

hypothesis path_frame::suppose(
    int root, const delay_cfo& at, double energy, double noise, int order) const
{
    hypothesis path;
    // The search allows a device one member, and so a sample of delay one path.
    path.device = order * positions() + root * d_length +
                  static_cast<int>(at(delay_axis) + d_length) % d_length;
    path.strength = strength_for(energy, noise);
    move(path, at);
    return path;
}

//! Takes the subcarriers in d_to_times to samples, through change(out, in, count), and
//! back. That multiplies them by the count.
template <typename Change>
const gr_complex* path_frame::change_in_time(const Change& change) const
{
    d_to_times.execute();
    change(
        d_to_subcarriers.get_inbuf(), d_to_times.get_outbuf(), d_to_times.inbuf_length());
    d_to_subcarriers.execute();
    return d_to_subcarriers.get_outbuf();
}

void path_frame::move(hypothesis& supposed, const delay_cfo& to) const
{
    if (supposed.columns.size() > 0 && (supposed.at == to).all()) {
        return;
    }
    supposed.at = to;
    const double offset = to(cfo_axis);
    supposed.place_freedom = offset == 0 ? 0.5 : 1;
    const gr_complex* column = d_to_times.get_inbuf();
    turn_samples(d_to_times.get_inbuf(),
                 &d_spectra(0, root_of(supposed)),
                 d_length,
                 -to(delay_axis) / d_length);
    double scale = std::sqrt(supposed.strength);
    const int order = order_of(supposed);
    if (offset != 0 || order > 0) {
        column = change_in_time([&](gr_complex* out, const gr_complex* in, int count) {
            turn_samples(out, in, count, offset / count);
            if (order > 0) {
                weigh_samples(out, out, &d_drifts(0, order - 1), count);
            }
        });
        scale /= d_to_times.inbuf_length();
    }
    supposed.columns.resize(d_length, 1);
    widen(column, supposed.columns.data(), d_length);
    supposed.columns *= scale;
}

double path_frame::energy_of(const linear_fit& fit, Eigen::Index member)
{
    return fit.mean.row(member).squaredNorm() * fit.overlaps(member, member).real();
}

std::vector<path_sighting> path_frame::sightings(const linear_fit& fit) const
{
    std::vector<path_sighting> all;
    for (Eigen::Index i = 0; i < fit.mean.rows(); i++) {
        all.push_back({ root_of(fit.members[i]),
                        fit.members[i].at(delay_axis),
                        energy_of(fit, i),
                        fit.members[i].at(cfo_axis),
                        order_of(fit.members[i]) > 0 });
    }
    return all;
}

double path_frame::coupling(const hypothesis& path) const
{
    const Eigen::Index size = d_couplings.rows();
    const auto shift =
        std::lround((path.at(delay_axis) / d_length + 1) * static_cast<double>(size));
    return std::clamp<double>(
        d_couplings(shift % size, root_of(path)), -most_coupling, most_coupling);
}

// A column's slope is the column weighted by frequency, or by time. Weighting the residual
// instead serves all members at once. The curvature is Gauss and Newton's, of a path alone.
std::vector<place_shape> path_frame::survey(linear_fit& fit) const
{
    if (fit.members.empty()) {
        return {};
    }
    const Eigen::Index branches = y.cols();
    matrix heard(fit.columns.cols(), 2 * branches);
    matrix weighted = d_turns.asDiagonal() * fit.residual;
    heard.leftCols(branches) = adjoint_product(fit.columns, weighted);
    for (Eigen::Index m = 0; m < branches; m++) {
        volk_64f_convert_32f(reinterpret_cast<float*>(d_to_times.get_inbuf()),
                             reinterpret_cast<const double*>(&fit.residual(0, m)),
                             2 * d_length);
        const gr_complex* timed =
            change_in_time([&](gr_complex* out, const gr_complex* in, int count) {
                weigh_samples(out, in, d_times.data(), count);
            });
        widen(timed, &weighted(0, m), d_length);
    }
    heard.rightCols(branches) =
        adjoint_product(fit.columns, weighted) / static_cast<double>(d_times.size());
    // The fit's own noise still holds these members, if they are new.
    const double noise = std::max(1.0, fit.misfit());

    std::vector<place_shape> shapes(fit.members.size());
    for (Eigen::Index i = 0; i < heard.rows(); i++) {
        const hypothesis& path = fit.members[i];
        place_shape& shape = shapes[i];
        for (const int axis : { delay_axis, cfo_axis }) {
            shape.slope(axis) =
                4 * M_PI / noise *
                fit.mean.row(i).dot(heard.row(i).segment(axis * branches, branches)).imag();
        }
        shape.curvature << 1, coupling(path), coupling(path), 1;
        shape.curvature *= 2 * M_PI * M_PI / 3 * energy_of(fit, i) / noise + 1e-30;
        delay_cfo gains = newton_gains(shape);
        if (order_of(path) > 0 ||
            (path.at(cfo_axis) == 0 && gains(cfo_axis) < plain_offset_gain)) {
            shape.slope(cfo_axis) = shape.curvature(0, 1) = shape.curvature(1, 0) = 0;
            gains(cfo_axis) = 0;
        }
        if (gains.sum() < idle_path_gain) {
            shape.slope.setZero();
        }
    }
    return shapes;
}

void path_frame::relearn(linear_fit& fit)
{
    const double samples = fit.freedom().mean();
    const matrix covariance =
        adjoint_product(d_whitening.from,
                        product(adjoint_gram(fit.residual), d_whitening.from)) /
        samples;
    d_noises = covariance.diagonal().real();
    whitening next = whitening_for(covariance, samples, 0);
    const matrix change = product(d_whitening.from, next.to);
    for (matrix* each : { &y, &fit.heard, &fit.mean }) {
        if (d_whitening.mixes || next.mixes) {
            *each = product(*each, change);
        } else {
            *each = *each * change.diagonal().real().asDiagonal();
        }
    }
    d_whitening = std::move(next);
    const double noise = d_whitening.noise;

    for (Eigen::Index i = 0; i < fit.mean.rows(); i++) {
        hypothesis& path = fit.members[i];
        // A fitted energy is shrunk, so it has no noise to take off.
        const double energy = energy_of(fit, i) + noise * static_cast<double>(y.cols());
        const double ratio = strength_for(energy, noise) / path.strength;
        // A power that is under 3 dB off hardly changes the evidence.
        if (ratio < 0.5 || ratio > 2) {
            const double scale = std::sqrt(ratio);
            path.strength *= ratio;
            fit.columns.col(i) = path.columns *= scale;
            fit.overlaps.row(i) *= scale;
            fit.overlaps.col(i) *= scale;
            fit.heard.row(i) *= scale;
        }
    }
    fit.solve(*this, noise);
    if (fit.inflation > most_inflation) {
        fit.solve(*this, noise * fit.inflation / most_inflation);
    }
}

} // namespace gr::jadce::prach
