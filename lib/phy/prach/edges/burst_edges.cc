// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/edges/burst_edges.h"
#include "dsp/chirp_z.h"
#include "dsp/fourier.h"
#include "phy/prach/standard/roots.h"
#include <numeric>

namespace gr::jadce::prach {
namespace {

// In nats. Noise passes it for one burst in a million at the worst SNR.
constexpr double edge_evidence_needed = 12;
constexpr int sure_cells = 16;      // beyond all edges, which fix a burst's phase there
constexpr int longest_head = 256;   // cells: 12 nats at -13 dB on one antenna
constexpr int waveform_phases = 16; // in a sample; rounding to them errs by -30 dB
// The first takes the weaker bursts for noise, and the second checks what that has changed.
constexpr int edge_passes = 2;
// Of all bursts' power, which is 1 here. Unlike noise, it may resemble a weak burst.
constexpr double rebuilding_error = 3e-3;
// An intruder raises the power of the last cells by so many standard deviations.
constexpr int intruded_cells = 8;
constexpr double intruder_deviations = 8;
// An audit looks at so many cells on either side of an edge, beyond those that it blurs.
constexpr std::array audited_cells{ 4, 8 };
constexpr int blurred_cells = 2;
// A burst's size there, over that in the window. Paths before the first give up to 0.3, and
// a CFO that costs the repeats 10 dB gives the last.
constexpr double early_size = 0.5;
constexpr double absent_size = 0.25;
constexpr double cancelled_size = 3;

double cardinal_sine(double x) { return x == 0 ? 1 : std::sin(M_PI * x) / (M_PI * x); }

} // namespace

burst_edges::burst_edges(const prach_config& config,
                         const zone_map& zones,
                         double sample_rate,
                         double center,
                         int runs)
    : d_zones(zones),
      d_prefix(config.prefix() * config.spacing() * config.length()),
      d_duration(d_prefix + config.repeats() * config.length()),
      d_cell_rows(sample_rate / (config.spacing() * config.length())),
      d_runs(runs),
      d_turn(center / sample_rate),
      d_waveforms(zones.roots())
{
}

//! Two periods of a root as cells show it, with a column for each fraction of a sample.
const Eigen::ArrayXXcf& burst_edges::waveform(int root)
{
    if (d_waveforms[root].size() == 0) {
        const int length = d_zones.length();
        const int middle = (length - 1) / 2;
        const Eigen::VectorXcd spectrum = root_spectrum(length, d_zones.root_number(root));
        matrix phases(length, waveform_phases);
        for (int k = -middle; k <= middle; k++) {
            const double cycles = static_cast<double>(k) / length;
            const double droop =
                cardinal_sine(cycles) * cardinal_sine(cycles / d_cell_rows);
            phases.row((k + length) % length) =
                droop * spectrum(k + middle) *
                phase_ramp(waveform_phases, 0, cycles / waveform_phases).transpose();
        }
        to_times(phases);
        d_waveforms[root] = phases.cast<std::complex<float>>().replicate(2, 1);
    }
    return d_waveforms[root];
}

// A row counts for the sample's time about it.
void burst_edges::gather(const rows_view& received,
                         double lead,
                         double scale,
                         stretch& part)
{
    const double begin = std::max(part.first * d_cell_rows + lead + 0.5, 0.0);
    const auto top = static_cast<Eigen::Index>(begin);
    const auto needed = static_cast<Eigen::Index>(part.count * d_cell_rows) + 3;
    if (d_mixer.size() < needed) {
        d_mixer = phase_ramp(needed, 0, -d_turn).cast<std::complex<float>>();
    }
    part.rest.resize(part.count, received.cols());
    for (int cell = 0; cell < part.count; cell++) {
        const double from = begin + cell * d_cell_rows;
        const double to =
            std::min(from + d_cell_rows, static_cast<double>(received.rows()));
        const auto first = static_cast<Eigen::Index>(from);
        const auto last = static_cast<Eigen::Index>(std::ceil(to)) - 1;
        const auto before = static_cast<float>(from - static_cast<double>(first));
        const auto after = static_cast<float>(static_cast<double>(last + 1) - to);
        const auto mixer = d_mixer.segment(first - top, last + 1 - first);
        for (Eigen::Index m = 0; m < received.cols(); m++) {
            const auto own = received.col(m).segment(first, mixer.size()).array();
            const std::complex<float> sum = (own * mixer).sum() -
                                            before * own(0) * mixer(0) -
                                            after * own(last - first) * mixer(last - first);
            part.rest(cell, m) =
                std::complex<float>(std::complex<double>(sum) * (scale / d_cell_rows));
        }
    }
}

int burst_edges::find_intrusion() const
{
    const auto& [head, tail] = d_parts;
    const double usual = head.rest.bottomRows(sure_cells).abs2().mean();
    const double last = tail.rest.bottomRows(intruded_cells).abs2().mean();
    const auto samples = static_cast<double>(intruded_cells * tail.rest.cols());
    if (last <= usual * (1 + intruder_deviations / std::sqrt(samples))) {
        return 0;
    }
    // The step in power lies where the sum of the excess over this level peaks.
    const double level = std::sqrt(std::max(usual, rebuilding_error * last) * last);
    int cells = 0;
    double excess = 0;
    double most = 0;
    for (int count = 1; count <= std::min(d_zones.earliest(), tail.count); count++) {
        excess += tail.rest.row(tail.count - count).abs2().mean() - level;
        cells = excess > most ? count : cells;
        most = std::max(most, excess);
    }
    return cells + 2; // for the rounding of both ends
}

void burst_edges::rebuild(const arrivals& found,
                          const std::vector<int>& branches,
                          int carrier_error,
                          double scale,
                          stretch& part)
{
    const int length = d_zones.length();
    const auto antennas = static_cast<int>(part.rest.cols());
    const int run = part.is_head ? 0 : d_runs - 1;
    part.bursts.setZero(part.count,
                        static_cast<Eigen::Index>(found.bursts.size()) * antennas);
    const double time = part.first + 0.5 + d_zones.advance - d_prefix;
    for (int i = 0; i < static_cast<int>(found.taps.size()); i++) {
        const tap& path = found.taps[i];
        const int period = length * waveform_phases;
        const auto step = static_cast<int>(
            (std::lround((time - path.position) * waveform_phases) % period + period) %
            period);
        d_path = waveform(found.bursts[path.arrival].root)
                     .col(step % waveform_phases)
                     .segment(step / waveform_phases, part.count);
        if (path.offset != 0 || carrier_error != 0) {
            // A CFO's phase counts from the middle of the symbol at this end of the burst.
            const double from =
                part.is_head ? time : time - (d_duration - d_prefix - length);
            d_path *= phase_ramp(part.count,
                                 path.offset * (from / length - 0.5),
                                 (path.offset + carrier_error) / length)
                          .array()
                          .cast<std::complex<float>>();
        }
        for (int m = 0; m < static_cast<int>(branches.size()); m++) {
            if (branches[m] / antennas == run) {
                part.burst(path.arrival).col(branches[m] % antennas) +=
                    std::complex<float>(scale * found.gains(i, m)) * d_path;
            }
        }
    }
}

// The phase is free, as a CFO turns it over the repeats. The size may only shrink, so that
// a weak burst cannot explain the misfit of a strong one.
burst_edges::placement burst_edges::place(const stretch& part, double delay) const
{
    const double edge = delay + (part.is_head ? 0 : d_duration) - part.first;
    const int cell = std::clamp(static_cast<int>(std::lround(edge)), 0, part.count);
    const int first = part.is_head ? cell : 0;
    const int end = part.is_head ? part.count : cell;
    const std::complex<float> product = part.products[end] - part.products[first];
    const float energy = part.energies[end] - part.energies[first];
    if (!(energy > 0)) {
        return { first, end - first };
    }
    const float size = std::sqrt(std::norm(product));
    const float gain = std::min(size / energy, 1.0F);
    return { first,
             end - first,
             product / std::max(size, energy),
             gain * (2 * size - gain * energy) };
}

// The noise is measured where the two differ, so that it includes the other bursts' misfit.
double burst_edges::evidence(int burst, double standing, double other)
{
    double gain = 0;
    double left = 0;
    double samples = 0;
    for (stretch& part : d_parts) {
        const placement was = place(part, standing);
        const placement now = place(part, other);
        const int count = std::abs(now.count - was.count);
        const int first =
            part.is_head ? std::min(was.first, now.first) : std::min(was.count, now.count);
        const std::complex<float> there = now.count > was.count ? now.gain : 0;
        gain += now.explained - was.explained;
        left +=
            (part.rest - there * part.burst(burst)).middleRows(first, count).abs2().sum();
        samples += static_cast<double>(count * part.rest.cols());
    }
    return gain > 0 ? samples * std::log1p(gain / (left + rebuilding_error * samples)) : 0;
}

//! The stretches hold this burst, and what the others leave.
reading burst_edges::choose(int burst, const arrival& own)
{
    for (stretch& part : d_parts) {
        part.products.assign(part.count + 1, 0);
        part.energies.assign(part.count + 1, 0);
        const auto made = part.burst(burst);
        for (Eigen::Index m = 0; m < made.cols(); m++) {
            Eigen::ArrayXcf::Map(part.products.data() + 1, part.count) +=
                made.col(m).conjugate() * part.rest.col(m);
            Eigen::ArrayXf::Map(part.energies.data() + 1, part.count) += made.col(m).abs2();
        }
        std::partial_sum(part.products.begin(), part.products.end(), part.products.begin());
        std::partial_sum(part.energies.begin(), part.energies.end(), part.energies.begin());
    }
    const auto explained = [&](const reading& each) {
        return place(d_parts[0], each.delay).explained +
               place(d_parts[1], each.delay).explained;
    };
    d_zones.list(own.root, own.position, d_readings);
    reading best = own.read;
    double most = explained(best);
    for (const reading& each : d_readings) {
        if (const double energy = explained(each); energy > most) {
            most = energy;
            best = each;
        }
    }
    const bool differs = std::abs(best.delay - own.read.delay) > 0.5;
    return differs && evidence(burst, own.read.delay, best.delay) > edge_evidence_needed
               ? best
               : own.read;
}

//! Whether the head's cells from a delay on plainly differ from what is expected of them.
bool burst_edges::refutes(int burst, double from, int cells, bool is_expected)
{
    stretch& head = d_parts[0];
    const int start = static_cast<int>(std::lround(from)) - head.first;
    const int first = std::clamp(start, 0, head.count);
    const int count = std::clamp(start + cells, 0, head.count) - first;
    const auto made = head.burst(burst).middleRows(first, count);
    const auto heard = head.rest.middleRows(first, count);
    const double energy = made.abs2().sum();
    if (!(energy > 0)) {
        return false;
    }
    const double size = std::abs((made.conjugate() * heard).sum()) / energy;
    const auto samples = static_cast<double>(heard.size());
    const double left = std::max(heard.abs2().sum() - size * size * energy, 0.0);
    const double gain = std::pow(size - (is_expected ? 1 : 0), 2) * energy;
    return (is_expected ? size < absent_size || size > cancelled_size
                        : size > early_size) &&
           samples * std::log1p(gain / (left + rebuilding_error * samples)) >
               edge_evidence_needed;
}

//! The head holds this burst, and what the others leave.
bool burst_edges::audit(int burst, const arrivals& found)
{
    const arrival& own = found.bursts[burst];
    const auto strongest =
        std::find_if(found.taps.begin(), found.taps.end(), [&](const tap& path) {
            return path.arrival == burst;
        });
    const double echo =
        std::remainder(strongest->position - own.position, d_zones.length());
    const double start = own.read.delay;
    return std::any_of(audited_cells.begin(), audited_cells.end(), [&](int cells) {
        return refutes(burst, start - blurred_cells - cells, cells, false) ||
               refutes(burst, start + echo + blurred_cells, cells, true);
    });
}

void burst_edges::settle(const rows_view& received,
                         double lead,
                         const std::vector<int>& branches,
                         int carrier_error,
                         bool audits,
                         arrivals& found)
{
    double latest = 0;
    double power = 0;
    // Only short occasions follow each other with no gap.
    const bool has_neighbour = d_zones.length() == 139;
    bool is_ambiguous = has_neighbour;
    d_intrusion = 0;
    d_is_misplaced.reset();
    for (const arrival& each : found.bursts) {
        d_zones.list(each.root, each.position, d_readings);
        for (const reading& other : d_readings) {
            is_ambiguous = is_ambiguous || std::abs(other.delay - each.read.delay) > 0.5;
            latest = std::max(latest, other.delay);
        }
        power += each.power;
    }
    if (!(is_ambiguous || audits) || !(power > 0)) {
        return;
    }

    auto& [head, tail] = d_parts;
    const auto middle = static_cast<int>(d_duration / 2);
    head.first = std::max(-d_zones.earliest(),
                          static_cast<int>(std::ceil((-0.5 - lead) / d_cell_rows)));
    const int head_end =
        std::min({ static_cast<int>(latest) + sure_cells, longest_head, middle });
    head.count = std::min(head_end - head.first, d_zones.length());
    const auto end =
        static_cast<int>((static_cast<double>(received.rows()) - 0.5 - lead) / d_cell_rows);
    tail.count =
        std::min({ d_zones.earliest() + sure_cells, end - middle, d_zones.length() });
    tail.first = end - tail.count;
    const double scale = 1 / std::sqrt(power);
    for (stretch& part : d_parts) {
        gather(received, lead, scale, part);
        if (!std::isfinite(part.rest.abs2().sum())) {
            return;
        }
        rebuild(found, branches, carrier_error, scale, part);
    }
    d_intrusion = has_neighbour ? find_intrusion() : 0;

    const std::size_t count = found.bursts.size();
    d_order.resize(count);
    std::iota(d_order.begin(), d_order.end(), 0);
    std::sort(d_order.begin(), d_order.end(), [&](int a, int b) {
        return found.bursts[a].power > found.bursts[b].power;
    });
    d_placed.assign(count, {});
    d_chosen.resize(count);
    const auto add = [&](int burst, float sign) {
        for (std::size_t side = 0; side < d_parts.size(); side++) {
            const placement& at = d_placed[burst].at(side);
            d_parts.at(side).rest.middleRows(at.first, at.count) +=
                sign * at.gain *
                d_parts.at(side).burst(burst).middleRows(at.first, at.count);
        }
    };
    for (int pass = 0; pass < edge_passes; pass++) {
        bool has_changed = false;
        for (const int burst : d_order) {
            add(burst, 1);
            d_chosen[burst] = choose(burst, found.bursts[burst]);
            d_placed[burst] = { place(head, d_chosen[burst].delay),
                                place(tail, d_chosen[burst].delay) };
            add(burst, -1);
            has_changed =
                has_changed || d_chosen[burst].delay != found.bursts[burst].read.delay;
        }
        if (!has_changed || count == 1) {
            break;
        }
    }
    for (std::size_t burst = 0; burst < count; burst++) {
        found.bursts[burst].read = d_chosen[burst];
    }
    add(d_order[0], 1);
    d_is_misplaced = audit(d_order[0], found);
}

} // namespace gr::jadce::prach
