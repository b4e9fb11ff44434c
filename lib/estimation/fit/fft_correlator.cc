// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fit/fft_correlator.h"

namespace gr::jadce {
namespace {

// Cells for each cycle over the band. A peak is then at most 1.1 dB above its nearest cell.
constexpr double oversampling = 1.83;
// Frequencies off any even grid are rounded to one so fine that no phase errs by more than
// a 32nd of a cycle, which loses 0.06 dB.
constexpr double periods_in_a_span = 16;
constexpr int run_cells = 4 * kernels::line_floats; // that one maximum rules out

//! 2^k or 3 * 2^k, on which a DFT is quickest.
int quick_size(double least)
{
    int size = 4;
    while (size < least) {
        size *= 2;
    }
    const int smaller = size / 4 * 3;
    return smaller >= least ? smaller : size;
}

//! The spacing of an even grid that holds the frequencies, or nearly does.
double bin_spacing(const vector& frequencies, double span)
{
    vector sorted = frequencies;
    std::sort(sorted.begin(), sorted.end());
    const double extent = sorted(sorted.size() - 1) - sorted(0);
    if (!(extent * span > 0)) {
        return std::max(extent, 1.0);
    }
    const double finest = 1 / (periods_in_a_span * span);
    double spacing = extent;
    for (Eigen::Index i = 1; i < sorted.size(); i++) {
        const double gap = sorted(i) - sorted(i - 1);
        spacing = gap > 1e-9 * extent ? std::min(spacing, gap) : spacing;
    }
    const Eigen::ArrayXd steps = (sorted.array() - sorted(0)) / spacing;
    const bool even = (steps - steps.round()).abs().maxCoeff() < 1e-3;
    return even && (spacing > finest ||
                    extent / spacing < static_cast<double>(sorted.size()))
               ? spacing
               : std::min(finest, extent);
}

} // namespace

fft_correlator::fft_correlator(dictionary& signatures, double first, double span)
    : d_signatures(signatures), d_first(first)
{
    const int length = signatures.length();
    vector frequencies = -signatures.axis(delay_axis).turns();
    frequencies.array() -= frequencies.minCoeff(&d_lowest);
    const double spacing = bin_spacing(frequencies, span);
    bool rotated = true;
    for (int row = 0; row < length; row++) {
        d_bins.push_back(static_cast<int>(std::lround(frequencies(row) / spacing)));
        rotated = rotated && d_bins.back() == (row - d_lowest + length) % length;
    }
    d_size = quick_size(oversampling * (frequencies.maxCoeff() / spacing + 1));
    d_cell_width = 1 / (spacing * d_size);
    d_cells =
        static_cast<int>(std::min<double>(d_size, std::ceil(span / d_cell_width) + 1));
    if (rotated) {
        d_bins.clear();
    }
    d_terms.resize(length, 1);
    d_profile.resize((d_cells + run_cells - 1) / run_cells * run_cells);
}

void fft_correlator::load(const planes& residual, double cfo)
{
    d_residual = &residual;
    if (d_first != 0 || cfo != 0) {
        d_signatures.derotate({ d_first, cfo }, residual, d_turned);
        d_residual = &d_turned;
    }
}

//! The terms in the order of their frequencies, from the lowest.
const planes& fft_correlator::spectrum()
{
    const int length = d_terms.rows();
    d_spectrum.zero(d_bins.empty() ? length : d_size, 1);
    for (const int part : { 0, 1 }) {
        const float* const from = part == 0 ? d_terms.re(0) : d_terms.im(0);
        float* const to = part == 0 ? d_spectrum.re(0) : d_spectrum.im(0);
        if (d_bins.empty()) {
            std::rotate_copy(from, from + d_lowest, from + length, to);
        }
        for (std::size_t row = 0; row < d_bins.size(); row++) {
            to[d_bins[row]] += from[row];
        }
    }
    return d_spectrum;
}

void fft_correlator::correlate(int pilot, const float* weights)
{
    const int antennas = d_residual->cols();
    if (const std::pair wanted(pilot, d_signatures.version()); wanted != d_held) {
        atom plain;
        plain.pilot = pilot;
        d_signature.resize(d_signatures.length(), d_signatures.rank());
        d_signatures.signature(plain, d_signature, 0);
        d_held = wanted;
    }
    d_profile.setZero();
    for (int term = 0; term < d_signature.cols() * antennas; term++) {
        const kernels::columns_from mode{ d_signature, term / antennas };
        const kernels::columns_from heard{ *d_residual, term % antennas };
        const float weight = weights != nullptr ? weights[term] : 1;
        if (d_bins.empty() && d_lowest == 0) {
            add_delay_profile(heard, &mode, d_size, d_cells, weight, d_profile.data());
            continue;
        }
        kernels::modulate(kernels::modulation::set_conjugate, mode, heard, 1, d_terms, 0);
        add_delay_profile(
            { spectrum(), 0 }, nullptr, d_size, d_cells, weight, d_profile.data());
    }
}

// A parabola fits the main lobe's magnitude better than its power.
delay_peak fft_correlator::interpolate(int cell) const
{
    const double top = std::sqrt(d_profile(cell));
    const double before = std::sqrt(d_profile((cell + d_cells - 1) % d_cells));
    const double after = std::sqrt(d_profile((cell + 1) % d_cells));
    const bool inside = d_cells == d_size || (cell > 0 && cell + 1 < d_cells);
    const double bend = 2 * top - before - after;
    const double beside = inside && bend > 0 ? (after - before) / (2 * bend) : 0;
    const double height = top + (after - before) * beside / 4;
    return { d_first + (cell + beside) * d_cell_width, height * height, top * top };
}

delay_peak fft_correlator::highest_peak() const
{
    const auto cell =
        std::find(d_profile.begin(), d_profile.end(), d_profile.head(d_cells).maxCoeff());
    return interpolate(static_cast<int>(cell - d_profile.begin()) % d_cells);
}

void fft_correlator::find_peaks(double least, std::vector<delay_peak>& found) const
{
    const float* const profile = d_profile.data();
    const auto level = static_cast<float>(least);
    for (int first = 0; first < d_cells; first += run_cells) {
        if (d_profile.segment<run_cells>(first).maxCoeff() <= level) {
            continue;
        }
        for (int cell = first; cell < std::min(first + run_cells, d_cells); cell++) {
            if (profile[cell] > level &&
                profile[cell] > profile[(cell + d_cells - 1) % d_cells] &&
                profile[cell] >= profile[(cell + 1) % d_cells]) {
                found.push_back(interpolate(cell));
            }
        }
    }
}

} // namespace gr::jadce
