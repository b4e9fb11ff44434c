// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/path_frame.h"
#include <volk/volk.h>

namespace gr::jadce::prach {
namespace {

// The search takes no noise below 1, so this is the highest SNR that it will believe.
constexpr double loaded_power = 1e6;
constexpr double faintest_path = 0.05; // the SNR in a branch, below any threshold
// Whitening caps a preamble that is still to be found at a score of about L, and noise sums
// to a score of one a branch. So branches are mixed only if L is this many times as large.
constexpr int rows_for_each_mixed_branch = 4;

planes root_spectra(const prach_config& config)
{
    matrix all(config.length(), root_count(config));
    for (int root = 0; root < all.cols(); root++) {
        all.col(root) = root_spectrum(config, root);
    }
    planes packed;
    pack(all, packed);
    return packed;
}

search_axes path_axes(int length)
{
    const double edge = (length - 1) / 2.0 / length;
    const int samples = length == 839 ? 1024 : 256; // of the symbol, on which a CFO acts
    const double last = (samples - 1) / 2.0 / samples;
    // A CFO of a whole subcarrier is just another delay. A fifth of a short format's is
    // 3 kHz or more, and a wider range would only let CFOs stand in for multipath.
    const double cfo = length == 839 ? 0.5 : 0.2;
    return { search_axis(vector::LinSpaced(length, edge, -edge), -length, 2 * length),
             search_axis(vector::LinSpaced(samples, -last, last), -cfo, cfo) };
}

//! a^H a
matrix branch_gram(const planes& a)
{
    workspace room;
    matrix_map wide = room.take(a.rows(), a.cols());
    unpack(a, 0, wide);
    return hermitian_part(adjoint_product(wide, wide));
}

} // namespace

path_frame::path_frame(const prach_config& config)
    : d_spectra(root_spectra(config)),
      d_signatures({ { d_spectra }, path_axes(config.length()), cfo_axis }),
      fit(d_signatures),
      refiner(fit),
      correlator(d_signatures, 0, config.length())
{
    fit.prior.devices = (1 + dictionary::highest_order) * positions();
}

bool path_frame::load(const Eigen::MatrixXcf& subcarriers)
{
    const vector powers = vector::NullaryExpr(subcarriers.cols(), [&](Eigen::Index m) {
        const auto* parts = reinterpret_cast<const float*>(&subcarriers(0, m));
        return Eigen::VectorXf::Map(parts, 2 * subcarriers.rows())
                   .cast<double>()
                   .squaredNorm() /
               length();
    });
    if (!powers.allFinite()) {
        return false;
    }
    d_units.resize((powers.array() > 0).count());
    d_loaded.resize(length(), branches());
    for (int m = 0, live = 0; m < powers.size(); m++) {
        if (powers(m) > 0) {
            d_units(live) = powers(m) / loaded_power;
            volk_32fc_deinterleave_32f_x2(
                d_loaded.re(live), d_loaded.im(live), &subcarriers(0, m), length());
            // In two steps, as the whole factor may lie beyond the range of a float.
            const auto half = static_cast<float>(std::pow(d_units(live), -0.25));
            auto values = Eigen::ArrayXf::Map(d_loaded.re(live++), d_loaded.stride());
            values = values * half * half;
        }
    }
    d_noises.setConstant(branches(), loaded_power);
    if (branches() > 0) {
        fit.prior.classes = { { 1, 0, branches() } };
        fit.noise.reset(branches());
        fit.load(d_loaded);
    }
    return true;
}

void path_frame::learn_whitening(matrix covariance,
                                 double samples,
                                 double margin,
                                 noise_model& noise) const
{
    covariance.diagonal().array() += 1;
    const bool may_mix = rows_for_each_mixed_branch * branches() <= length();
    noise.learn_antennas(covariance, samples, may_mix ? margin : HUGE_VAL);
}

double path_frame::first_look(double margin)
{
    noise_model first;
    learn_whitening(branch_gram(d_loaded) / length(), length(), margin, first);
    if (first.mixes) {
        planes turn;
        pack(first.to, turn);
        kernels::multiply({ d_loaded }, turn, d_whitened);
    }
    correlator.load(first.mixes ? d_whitened : d_loaded);
    return first.level;
}

matrix path_frame::user_amplitudes() const
{
    return product(fit.mean(), fit.noise.from) * d_units.cwiseSqrt().asDiagonal();
}

// They cancel the evidence of a path with just that score, and the power that suits it.
double path_frame::odds_for(double score) const
{
    return branches() * std::log(score / branches()) - (score - branches());
}

double path_frame::strength_for(double energy, double noise) const
{
    return std::max(energy / branches() - noise, faintest_path * noise) / length();
}

atom path_frame::suppose(int root, const delay_cfo& at, double energy, int order) const
{
    // The search allows a device one member, and so a sample of delay one path.
    const int device = order * positions() + root * length() +
                       static_cast<int>(at(delay_axis) + length()) % length();
    return { device, root, at, order, strength_for(energy, fit.noise.level) };
}

void path_frame::list_sightings(std::vector<path_sighting>& all) const
{
    all.clear();
    for (int i = 0; i < fit.size(); i++) {
        const atom& path = fit.members[i];
        all.push_back({ path.pilot,
                        path.at(delay_axis),
                        fit.mean(i).squaredNorm() * fit.overlap(i, i).real(),
                        path.at(cfo_axis),
                        path.order > 0 });
    }
}

void path_frame::relearn()
{
    const double samples = fit.free_share() * fit.spare().mean();
    const matrix covariance =
        adjoint_product(fit.noise.from,
                        product(branch_gram(fit.residual()), fit.noise.from)) /
        samples;
    d_noises = covariance.diagonal().real();
    const matrix loaded_means = product(fit.mean(), fit.noise.from);
    learn_whitening(covariance, samples, 0, fit.noise);
    const matrix means = product(loaded_means, fit.noise.to);
    const double noise = fit.noise.level;
    for (int i = 0; i < fit.size(); i++) {
        // A fitted energy is shrunk, so it has no noise to take off.
        const double energy = means.row(i).squaredNorm() * fit.overlap(i, i).real();
        fit.members[i].strength = strength_for(energy + noise * branches(), noise);
    }
    fit.rewhiten();
    fit.refit();
    if (fit.inflation() > fit.most_inflation()) {
        fit.noise.level *= fit.inflation() / fit.most_inflation();
        fit.refit();
    }
}

} // namespace gr::jadce::prach
