// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/residual_scan.h"
#include "estimation/support/polish.h"
#include "linalg/linear_algebra.h"
#include "model/channel/coherence.h"
#include "model/pilots/pilot_rotation.h"

namespace gr::jadce {
namespace {

// Hutchinson's estimate of a trace from this many probes is good to about 2% at L = 100.
constexpr int probe_count = 16;
// A move table of more entries would leave the last cache, at 64 MB.
constexpr double table_entries = 1 << 22;
// With propagation a nominee is costly, and holds for one cell only. The scan's log-odds
// are within a few nats of the exact ones, and those of the first few set the false alarms.
constexpr float nominee_odds = -8;
// The scan only nominates, so its product may add this share of the noise.
constexpr double rounding = 1e-4;
constexpr int fewest_nominees = 8;
constexpr int most_nominees = 64;

matrix make_probes(const grid_columns& book)
{
    random_source random(7);
    if (book.looks_iid()) {
        return random.gaussian(book.length(), probe_count, number_field::complex);
    }
    const pilot_rotation& rotation = book.rotation();
    const matrix turned = rotation.spectrum.cwiseSqrt().asDiagonal() *
                          random.gaussian(static_cast<int>(rotation.spectrum.size()),
                                          probe_count,
                                          number_field::complex);
    return rotation.trivial ? turned : product(unpack(rotation.left), turned);
}

bool is_possible(const exact_frame& frame, int device)
{
    return frame.basis.strength(device) > 0 && frame.model.prior().activity()(device) > 0;
}

} // namespace

residual_scan::residual_scan(const system_model& model,
                             const working_basis& basis,
                             team& threads)
    : d_book(model.columns()),
      d_prior(model, basis, d_book.grid().centres()),
      d_products(d_book, &threads),
      d_probes(make_probes(d_book))
{
}

//! The share of a silent device's energy that the members cannot explain, in each mode.
vector residual_scan::reach(const exact_frame& frame, const linear_fit& fit) const
{
    vector shares = vector::Ones(frame.y.cols());
    const matrix overlaps = adjoint_product(fit.columns, d_probes);
    for (std::size_t c = 0; c < frame.classes.size(); c++) {
        const mode_class& modes = frame.classes[c];
        const double of_all =
            1 - product(fit.roots[c], overlaps).squaredNorm() / d_probes.squaredNorm();
        // The members' own columns are among the probes, and have nothing left.
        const double silent =
            1 - (d_book.length() - fit.spare(modes.first)) / d_book.heard();
        shares.segment(modes.first, modes.count)
            .setConstant(std::clamp(of_all / std::max(silent, 0.05), 1e-12, 1.0));
    }
    return shares;
}

void residual_scan::run(const exact_frame& frame, const linear_fit& fit)
{
    const vector shares = reach(frame, fit);
    d_noise = fit.noise * shares.cwiseInverse();
    planes whitened;
    pack(fit.residual * (fit.noise * shares).cwiseSqrt().cwiseInverse().asDiagonal(),
         whitened);
    d_products.allow_error(rounding * shares.minCoeff() / d_book.length());
    d_products.multiply_adjoint(whitened, d_heard);
    vector snr = vector::Zero(shares.size());
    for (const mode_class& modes : frame.classes) {
        snr.segment(modes.first, modes.count).setConstant(modes.snr / d_noise(modes.first));
    }
    const vector weights = frame.weights.cwiseProduct(d_noise);
    d_prior.weigh(
        d_heard, snr, vector::Ones(snr.size()), weights / weights.sum(), d_posterior);
}

double residual_scan::volume(const exact_frame& frame, int device, int level) const
{
    double total = 0;
    for (const mode_class& modes : frame.classes) {
        const double snr = frame.basis.strength(device) *
                           frame.variance(modes, level, d_noise(modes.first));
        total += modes.count * (snr * d_prior.powers.array()).log1p().sum();
    }
    return frame.dof * total;
}

matrix residual_scan::heard(int device) const
{
    return amplitudes_at(d_book, d_heard, device, d_posterior.cell[device]);
}

//! Each is polished on the signal of the member that it resembles, as if that had left.
hypotheses residual_scan::rivals(const exact_frame& frame, const linear_fit& fit) const
{
    std::vector<sounding> soundings;
    std::vector<Eigen::Index> tops;
    for (std::size_t i = 0; i < fit.members.size(); i++) {
        if (d_book.is_coherent(fit.members[i].device)) {
            soundings.push_back({ fit.members[i].device, fit.members[i].at });
            tops.push_back(static_cast<Eigen::Index>(i) * frame.rank);
        }
    }
    std::vector<coherent_pilot> all = find_coherent(d_book, soundings);
    // If there are too many, a fair sample stands for them.
    random_source random(8);
    const auto most = static_cast<std::size_t>(most_nominees) + 8 * soundings.size();
    hypotheses found;
    exact_frame alone = frame;
    for (std::size_t i = 0; i < all.size() && found.size() < most; i++) {
        std::swap(all[i], all[i + random.below(static_cast<int>(all.size() - i))]);
        const coherent_pilot& each = all[i];
        if (is_possible(frame, each.device)) {
            alone.y = fit.residual;
            add_product(alone.y,
                        1,
                        fit.columns.middleCols(tops[each.of], frame.rank),
                        fit.mean.middleRows(tops[each.of], frame.rank));
            found.push_back(
                polish(alone,
                       { alone, { frame.suppose(each.device, each.at) }, d_noise(0) })
                    .members.front());
        }
    }
    return found;
}

hypotheses residual_scan::nominees(const exact_frame& frame, const linear_fit& fit) const
{
    const search_grid& grid = d_book.grid();
    const int cells = grid.tiles() * grid.cells();
    // In a grid of several cells, a member may be heard again elsewhere.
    std::vector<bool> placed(frame.model.devices());
    for (const hypothesis& member : fit.members) {
        placed[member.device] = cells == 1 || d_posterior.log_odds[member.device] < 0;
    }
    std::vector<int> order;
    for (int n = 0; n < frame.model.devices(); n++) {
        if (is_possible(frame, n) && !placed[n]) {
            order.push_back(n);
        }
    }
    const std::vector<float>& odds = d_posterior.log_odds;
    const auto known = [&](int n) { return std::isnan(odds[n]) ? -HUGE_VALF : odds[n]; };
    std::stable_sort(
        order.begin(), order.end(), [&](int a, int b) { return known(a) > known(b); });

    const auto each =
        frame.rank *
        (d_book.length() + static_cast<double>(fit.columns.cols() * frame.classes.size()));
    std::size_t count = std::max<std::size_t>(
        most_nominees, static_cast<std::size_t>(table_entries / each));
    if (!d_book.is_flat()) {
        const std::size_t likely = std::count_if(
            order.begin(), order.end(), [&](int n) { return odds[n] > nominee_odds; });
        count = std::clamp<std::size_t>(
            likely, fewest_nominees, std::min(count, most_nominees + fit.members.size()));
    }
    const bool everyone = d_book.is_flat() && count >= order.size();
    order.resize(std::min(count, order.size()));

    hypotheses found;
    for (const int n : order) {
        found.push_back(frame.suppose(n, grid.centre(d_posterior.cell[n])));
        found.back().log_share = -std::log(cells) - d_posterior.log_share[n];
        found.back().blur = d_book.phase_blur(n, std::exp(-d_posterior.log_share[n]));
    }
    if (!everyone) {
        const hypotheses more = rivals(frame, fit);
        found.insert(found.end(), more.begin(), more.end());
    }
    return found;
}

} // namespace gr::jadce
