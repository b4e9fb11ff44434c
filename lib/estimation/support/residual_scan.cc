// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/residual_scan.h"
#include <gnuradio/jadce/random_source.h>
#include <numeric>

namespace gr::jadce {
namespace {

// Hutchinson's estimate of a trace from this many probes is good to about 2% at L = 100.
constexpr int probe_count = 16;
constexpr int probed_atoms = 256;
// A move table of more entries would leave the last cache, at 64 MB.
constexpr double table_entries = 1 << 22;
// With propagation a nominee is costly, and holds for one position only. The scan's
// log-odds are within a few nats of the exact ones, and those of the first few set the
// false alarms.
constexpr float nominee_odds = -8;
// The scan only nominates, so its product may add this share of the noise.
constexpr double rounding = 1e-4;
constexpr int fewest_nominees = 8;
constexpr int most_nominees = 64;

planes make_probes(device_fit& devices)
{
    random_source random(7);
    const int count = devices.model.devices();
    const int chosen =
        devices.model.columns().is_flat() ? std::min(count, probed_atoms) : probed_atoms;
    planes signatures(devices.signatures.length(), chosen);
    devices.signatures.set_rank(1);
    for (int i = 0; i < chosen; i++) {
        atom one = devices.suppose(count > chosen ? random.below(count) : i % count,
                                   delay_cfo::Zero());
        for (const int a : { delay_axis, cfo_axis }) {
            one.at(a) = devices.signatures.axis(a).low() +
                        random.uniform() * devices.signatures.axis(a).span();
        }
        devices.signatures.signature(one, signatures, i);
    }
    planes weights;
    planes probes;
    pack(random.gaussian(chosen, probe_count, number_field::complex), weights);
    kernels::multiply({ signatures }, weights, probes);
    return probes;
}

} // namespace

residual_scan::residual_scan(device_fit& devices, team& threads)
    : d_devices(devices),
      d_fit(devices.fit),
      d_correlator(make_correlator(devices, threads)),
      d_probes(make_probes(devices)),
      d_seen{ {},
              std::vector<delay_cfo>(devices.model.devices()),
              std::vector<float>(devices.model.devices()) }
{
}

double residual_scan::pilot_power(const vector& gains) const
{
    planes weighted = d_probes;
    kernels::weigh_rows(
        padded_floats(gains).data(), 1, { weighted, 0 }, probe_count, weighted, 0);
    return energies(weighted).sum() / energies(d_probes).sum();
}

void residual_scan::measure_reach()
{
    d_reach.setOnes(d_fit.y().cols());
    if (d_fit.members.empty()) {
        return;
    }
    d_scaled = d_probes;
    if (d_fit.noise.gains.size() > 0) {
        kernels::weigh_rows(padded_floats(d_fit.noise.gains).data(),
                            1,
                            { d_probes, 0 },
                            probe_count,
                            d_scaled,
                            0);
    }
    std::array<double, probe_count> whole{};
    kernels::column_energies(d_scaled, whole.data());
    workspace room;
    matrix_map overlaps = room.take(d_fit.size(), probe_count);
    matrix_map explained = room.take(d_fit.size(), probe_count);
    d_fit.correlate(d_scaled, overlaps);
    const grid_columns& book = d_devices.model.columns();
    for (std::size_t c = 0; c < d_fit.prior.classes.size(); c++) {
        const mode_class& modes = d_fit.prior.classes[c];
        add_product(explained.setZero(), 1, d_fit.root(c), overlaps);
        const double of_all =
            1 - explained.squaredNorm() /
                    (std::accumulate(whole.begin(), whole.end(), 0.0) + 1e-300);
        // The members' own columns are among the probes, and have nothing left.
        const double silent =
            1 - (book.length() - d_fit.spare()(modes.first)) / book.heard();
        d_reach.segment(modes.first, modes.count)
            .setConstant(std::clamp(of_all / std::max(silent, 0.05), 1e-12, 1.0));
    }
}

void residual_scan::run(double level)
{
    measure_reach();
    d_noise = level * d_reach.cwiseInverse();
    d_snr = (level * d_reach).cwiseSqrt().cwiseInverse();
    d_snr /= 2;
    kernels::combine(
        d_fit.residual(), d_snr.data(), d_fit.residual(), d_snr.data(), d_scaled);
    d_snr.setZero();
    for (const mode_class& modes : d_fit.prior.classes) {
        d_snr.segment(modes.first, modes.count)
            .setConstant(modes.snr / d_noise(modes.first));
    }
    d_correlator->sight(
        d_scaled, d_snr, rounding * d_reach.minCoeff() / d_scaled.rows(), d_seen);
    std::replace_if(
        d_seen.log_odds.begin(),
        d_seen.log_odds.end(),
        [](float odds) { return std::isnan(odds); },
        -HUGE_VALF);
    d_fit.work += d_devices.model.columns().correlation_work() * d_scaled.cols();
}

double residual_scan::volume(const atom& one, int level) const
{
    const auto powers = d_devices.model.columns()
                            .response()
                            .mode_powers()
                            .head(d_devices.model.columns().grid().centres().rank())
                            .array();
    double total = 0;
    for (const mode_class& modes : d_fit.prior.classes) {
        total += modes.count *
                 (one.strength * d_fit.prior.levels(level) * d_snr(modes.first) * powers)
                     .log1p()
                     .sum();
    }
    return d_fit.prior.dof * total;
}

matrix residual_scan::match(const std::vector<int>& devices)
{
    const int rank = d_fit.rank();
    const auto count = static_cast<int>(devices.size());
    const vector& powers = d_devices.model.columns().response().mode_powers();
    matrix heard(count * rank, d_fit.y().cols());
    for (int first = 0; first < count; first += probed_atoms) {
        const int some = std::min(probed_atoms, count - first);
        d_scaled.resize(d_fit.y().rows(), some * rank);
        for (int i = 0; i < some; i++) {
            d_devices.signatures.signature(
                d_devices.suppose(devices[first + i], d_seen.at[devices[first + i]]),
                d_scaled,
                i * rank);
        }
        d_order.resize(d_scaled.cols());
        std::iota(d_order.begin(), d_order.end(), 0);
        d_fit.correlate(d_scaled,
                        d_order,
                        d_fit.residual(),
                        heard.middleRows(first * rank, some * rank));
    }
    return vector(powers.head(rank).cwiseInverse().replicate(count, 1)).asDiagonal() *
           heard * d_reach.cwiseInverse().asDiagonal();
}

atom residual_scan::candidate(int device) const
{
    atom one = d_devices.suppose(device, d_seen.at[device]);
    one.log_share = d_seen.log_share[device];
    if (d_seen.log_odds[device] > nominee_odds) {
        const search_grid& grid = d_devices.model.columns().grid();
        one.phase_variance = d_devices.model.columns().phase_variance(
            device, std::exp(one.log_share) * grid.tiles() * grid.cells());
    }
    return one;
}

//! Each is refined on the signal of the member that it resembles, as if that had left.
void residual_scan::add_coherent(atoms& found)
{
    std::vector<sounding> soundings;
    std::vector<int> sources;
    for (int i = 0; i < static_cast<int>(d_fit.members.size()); i++) {
        if (is_coherent(d_fit.members[i].device)) {
            soundings.push_back({ d_fit.members[i].device, d_fit.members[i].at });
            sources.push_back(i);
        }
    }
    if (soundings.empty()) {
        return;
    }
    std::vector<coherent_pilot> all = d_correlator->coherent_with(soundings);
    d_fit.work += d_devices.model.columns().correlation_work() *
                  static_cast<double>(soundings.size());
    d_fit.refit();

    active_set alone(d_devices.signatures);
    refinement refiner(alone);
    alone.prior = d_fit.prior;
    alone.noise.reset(d_fit.y().cols());
    alone.noise.level = d_noise(0);
    planes own(d_fit.y().rows(), d_fit.rank());
    planes mean;
    // If there are too many, a fair sample stands for them.
    random_source random(8);
    const std::size_t most = found.size() + most_nominees + 8 * soundings.size();
    for (std::size_t i = 0; i < all.size() && found.size() < most; i++) {
        std::swap(all[i], all[i + random.below(static_cast<int>(all.size() - i))]);
        if (const coherent_pilot& each = all[i]; d_devices.is_possible(each.device)) {
            copy_columns(
                d_fit.columns(), sources[each.of] * d_fit.rank(), d_fit.rank(), own, 0);
            pack(d_fit.mean(sources[each.of]), mean);
            kernels::multiply({ own }, mean, d_scaled);
            blend(1, d_scaled, 1, d_fit.residual(), d_scaled);
            alone.load(d_scaled);
            alone.members = { d_devices.suppose(each.device, each.at) };
            alone.refit();
            refiner.run(d_devices.how_to_refine());
            found.push_back(alone.members.front());
            d_fit.work += alone.work;
        }
    }
}

void residual_scan::nominate(atoms& found)
{
    const grid_columns& book = d_devices.model.columns();
    const std::vector<float>& odds = d_seen.log_odds;
    // Among several positions, a member may be seen again elsewhere.
    const bool one_cell = book.grid().tiles() * book.grid().cells() == 1;
    d_placed.assign(d_devices.model.devices(), false);
    for (const atom& member : d_fit.members) {
        d_placed[member.device] = one_cell || odds[member.device] < 0;
    }
    d_order.clear();
    for (int n = 0; n < d_devices.model.devices(); n++) {
        if (d_devices.is_possible(n) && !d_placed[n]) {
            d_order.push_back(n);
        }
    }

    const double each =
        d_fit.rank() *
        (book.length() + static_cast<double>(d_fit.size() * d_fit.prior.classes.size()));
    std::size_t count = std::max<std::size_t>(
        most_nominees, static_cast<std::size_t>(table_entries / each));
    if (!book.is_flat()) {
        const std::size_t likely = std::count_if(
            d_order.begin(), d_order.end(), [&](int n) { return odds[n] > nominee_odds; });
        count = std::clamp<std::size_t>(
            likely, fewest_nominees, std::min(count, most_nominees + d_fit.members.size()));
    }
    const bool everyone = book.is_flat() && count >= d_order.size();
    const auto end =
        d_order.begin() + static_cast<std::ptrdiff_t>(std::min(count, d_order.size()));
    std::partial_sort(d_order.begin(), end, d_order.end(), [&](int a, int b) {
        return std::pair(odds[a], b) > std::pair(odds[b], a);
    });
    found.clear();
    std::transform(d_order.begin(), end, std::back_inserter(found), [&](int n) {
        return candidate(n);
    });
    if (!everyone) {
        add_coherent(found);
    }
}

} // namespace gr::jadce
