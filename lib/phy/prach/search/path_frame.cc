// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/search/path_frame.h"
#include "phy/prach/standard/roots.h"
#include <volk/volk.h>
#include <utility>

namespace gr::jadce::prach {
namespace {

// The search takes no noise below 1, so this is the highest SNR that it will believe.
constexpr double loaded_power = 1e6;
constexpr double faintest_path = 0.05; // the SNR in a branch, below any threshold
// Whitening caps a preamble that is still to be found at a score of about L, and noise sums
// to a score of one a branch. So branches are mixed only if L is this many times as large.
constexpr int rows_for_each_mixed_branch = 4;
// Of an inner product in floats, with room. It must not make a covariance indefinite.
constexpr double gram_rounding = 4e-6;
constexpr int few_branches = 4; // whose inner products are quicker one by one
// The search allows a device one member, so each slot of delay is a device. What a member
// leaves of two close paths peaks 0.66 samples from it, which must lie in another slot.
constexpr int slots_a_sample = 2;

planes root_spectra(const zone_map& zones)
{
    matrix all(zones.length(), zones.roots());
    for (int root = 0; root < all.cols(); root++) {
        all.col(root) = root_spectrum(zones.length(), zones.root_number(root));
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

double branch_power(const planes& values, int branch)
{
    const float quick = kernels::dot({ values, branch }, { values, branch }).real();
    // Squares may lie beyond the range of a float.
    const bool in_range = quick > 1e-25F && quick < 1e35F;
    const auto parts = Eigen::ArrayXf::Map(values.re(branch), 2 * values.padded());
    return (in_range ? quick : parts.cast<double>().square().sum()) / values.rows();
}

//! a^H a
//! \param energies of the columns
matrix branch_gram(const planes& a, planes& products, const vector& energies)
{
    if (a.cols() > few_branches) {
        kernels::multiply_adjoint({ a }, a, products);
        return hermitian_part(unpack(products));
    }
    matrix all(a.cols(), a.cols());
    for (int j = 0; j < a.cols(); j++) {
        for (int i = 0; i < j; i++) {
            all(i, j) = kernels::dot({ a, i }, { a, j });
            all(j, i) = std::conj(all(i, j));
        }
        all(j, j) = energies(j);
    }
    return all;
}

} // namespace

path_frame::path_frame(const zone_map& zones, const matrix& modes)
    : d_spectra(root_spectra(zones)),
      d_signatures({ { d_spectra },
                     path_axes(zones.length()),
                     cfo_axis,
                     modes,
                     modes.size() > 0 ? matrix(modes.row(modes.rows() / 2)) : matrix() }),
      fit(d_signatures),
      refiner(fit),
      correlator(d_signatures, 0, zones.length())
{
    d_signatures.set_rank(std::max(1, static_cast<int>(modes.cols())));
    fit.prior.devices = slots_a_sample * (1 + dictionary::highest_order) * positions();
}

bool path_frame::load(const prach_subcarriers& subcarriers)
{
    d_live.clear();
    d_noises.resize(subcarriers.cols());
    d_loaded.resize(length(), static_cast<int>(subcarriers.cols()));
    for (int m = 0; m < subcarriers.cols(); m++) {
        const auto to = static_cast<int>(d_live.size());
        volk_32fc_deinterleave_32f_x2(
            d_loaded.re(to), d_loaded.im(to), subcarriers.col(m).data(), length());
        const double power = branch_power(d_loaded, to);
        if (!std::isfinite(power)) {
            return false;
        }
        if (power == 0) {
            continue;
        }
        d_noises(to) = power / loaded_power;
        d_live.push_back(m);
        // The whole factor may lie beyond the range of a float.
        const double factor = 1 / std::sqrt(d_noises(to));
        const int steps = factor < 1e35 ? 1 : 2;
        for (int step = 0; step < steps; step++) {
            volk_32f_s32f_multiply_32f(
                d_loaded.re(to),
                d_loaded.re(to),
                static_cast<float>(steps == 1 ? factor : std::sqrt(factor)),
                2 * d_loaded.padded());
        }
    }
    d_units = d_noises.head(static_cast<Eigen::Index>(d_live.size()));
    if (branches() < d_loaded.cols()) {
        planes live(length(), branches());
        copy_columns(d_loaded, 0, branches(), live, 0);
        d_loaded = std::move(live);
    }
    d_gains.resize(0);
    d_signatures.set_gains(d_gains);
    d_noises.setConstant(branches(), loaded_power);
    fit.members.clear();
    fit.work = 0;
    d_started = false;
    return true;
}

void path_frame::load(const path_frame& other)
{
    d_live = other.d_live;
    d_units = other.d_units;
    d_noises = other.d_noises;
    d_loaded = other.d_loaded;
    d_gains = other.d_gains;
    d_padded_gains = other.d_padded_gains;
    d_signatures.set_gains(d_gains);
    fit.work = other.fit.work;
    d_started = false;
    start_fit();
}

void path_frame::set_gains(const vector& gains)
{
    const vector change = d_gains.size() > 0 ? vector(gains.cwiseQuotient(d_gains)) : gains;
    kernels::weigh_rows(
        padded_floats(change).data(), 1, { d_loaded, 0 }, branches(), d_loaded, 0);
    d_gains = gains;
    d_padded_gains = padded_floats(gains);
    d_signatures.set_gains(d_gains);
    d_noises = energies(d_loaded) / length();
    fit.members.clear();
    d_started = false;
}

void path_frame::start_fit()
{
    if (!std::exchange(d_started, true)) {
        const double work = fit.work;
        fit.prior.classes.assign(1, { 1, 0, branches() });
        fit.noise.reset(branches());
        fit.load(d_loaded);
        fit.work = work;
    }
}

const planes& path_frame::unmixed_residual()
{
    if (fit.members.empty()) {
        return d_loaded;
    }
    if (!fit.noise.mixes) {
        return fit.residual();
    }
    pack(fit.noise.from, d_products);
    kernels::multiply({ fit.residual() }, d_products, d_whitened);
    return d_whitened;
}

double path_frame::total_power() const { return loaded_power * d_units.mean(); }

double path_frame::energy(int member) const { return energy(member, fit.mean(member)); }

double path_frame::energy(int member, const matrix_view& amplitudes) const
{
    const int first = member * fit.rank();
    double total = 0;
    for (int i = 0; i < fit.rank(); i++) {
        total += amplitudes.row(i).squaredNorm() * fit.overlap(first + i, first + i).real();
    }
    return total;
}

// A signature has the gains too, so a correlation sees the noise mostly where they are
// high. `own` has the energies of the columns.
matrix path_frame::seen_gram(const planes& values, const vector& own)
{
    if (d_gains.size() == 0) {
        return branch_gram(values, d_products, own);
    }
    d_weighted.resize(length(), branches());
    kernels::weigh_rows(d_padded_gains.data(), 1, { values, 0 }, branches(), d_weighted, 0);
    return branch_gram(d_weighted, d_products, energies(d_weighted));
}

void path_frame::learn_whitening(matrix covariance,
                                 double samples,
                                 double margin,
                                 noise_model& noise) const
{
    covariance.diagonal() *= 1 + gram_rounding * std::sqrt(branches());
    covariance.diagonal().array() += 1;
    const bool may_mix = rows_for_each_mixed_branch * branches() <= length();
    noise.learn_antennas(covariance, samples, may_mix ? margin : HUGE_VAL);
}

double path_frame::first_look(double margin)
{
    noise_model first;
    const vector own = vector::Constant(branches(), loaded_power * length());
    learn_whitening(seen_gram(d_loaded, own) / length(), length(), margin, first);
    if (first.mixes) {
        pack(first.to, d_products);
        kernels::multiply({ d_loaded }, d_products, d_whitened);
    }
    correlator.load(first.mixes ? d_whitened : d_loaded);
    return first.level;
}

matrix path_frame::user_amplitudes() const
{
    return product(fit.mean(), fit.noise.from) * d_units.cwiseSqrt().asDiagonal();
}

void path_frame::write_fitted(int row, Eigen::Ref<Eigen::VectorXcd> out) const
{
    out.setZero();
    for (int m = 0; m < branches(); m++) {
        const std::complex<double> white = fit.y().get(row, m) - fit.residual().get(row, m);
        if (fit.noise.mixes) {
            out += white * fit.noise.from.row(m).transpose();
        } else {
            out(m) = white * fit.noise.from(m, m);
        }
    }
    out.array() *= d_units.array().sqrt() / (d_gains.size() > 0 ? d_gains(row) : 1);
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
    const int slots = slots_a_sample * length();
    const int device = (order * roots() + root) * slots +
                       static_cast<int>(slots_a_sample * at(delay_axis) + slots) % slots;
    return { device, root, at, order, strength_for(energy, fit.noise.level) };
}

void path_frame::list_sightings(std::vector<path_sighting>& all) const
{
    all.clear();
    for (int i = 0; i < static_cast<int>(fit.members.size()); i++) {
        const atom& path = fit.members[i];
        all.push_back({ path.pilot,
                        path.at(delay_axis),
                        energy(i),
                        path.at(cfo_axis),
                        path.order > 0 });
    }
}

void path_frame::relearn()
{
    const double samples = fit.free_share() * fit.spare().mean();
    const matrix gram = seen_gram(fit.residual(), fit.residual_energies());
    const matrix covariance =
        adjoint_product(fit.noise.from, product(gram, fit.noise.from)) / samples;
    d_noises = covariance.diagonal().real();
    const matrix loaded_means = product(fit.mean(), fit.noise.from);
    learn_whitening(covariance, samples, 0, fit.noise);
    const matrix means = product(loaded_means, fit.noise.to);
    const double noise = fit.noise.level;
    for (int i = 0; i < static_cast<int>(fit.members.size()); i++) {
        // A fitted energy is shrunk, so it has no noise to take off.
        const double own = energy(i, means.middleRows(i * fit.rank(), fit.rank()));
        fit.members[i].strength = strength_for(own + noise * branches(), noise);
        fit.members[i].level = 0;
    }
    fit.rewhiten();
    fit.refit();
    if (fit.inflation() > fit.most_inflation()) {
        fit.noise.level *= fit.inflation() / fit.most_inflation();
        fit.refit();
    }
}

} // namespace gr::jadce::prach
