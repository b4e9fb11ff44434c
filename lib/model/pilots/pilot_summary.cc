// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "base/interrupt.h"
#include "linalg/linear_algebra.h"
#include <gnuradio/jadce/pilots.h>
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {
namespace {

void summarize_spectrum(const matrix& pilots, pilot_summary& summary)
{
    const vector squares =
        decompose(pilots.rows() <= pilots.cols() ? gram(pilots) : adjoint_gram(pilots))
            .values;
    // A model keeps its pilots in single precision, which holds nothing weaker.
    const double largest = squares.maxCoeff();
    summary.rank = static_cast<int>((squares.array() > 1e-12 * largest).count());
    summary.condition = std::sqrt(largest / squares(squares.size() - summary.rank));
}

//! `directions` has columns of unit norm, or zero.
void summarize_pairs(const matrix& directions, double limit, pilot_summary& summary)
{
    constexpr int slice = 128;
    const auto devices = static_cast<int>(directions.cols());
    std::vector<int> twin(devices, -1);
    for (int first = 0; first < devices; first += slice) {
        const int count = std::min(slice, devices - first);
        const matrix cosines = product(directions.middleCols(first, count).adjoint(),
                                       directions.rightCols(devices - first));
        for (int j = 1; j < cosines.cols(); j++) {
            for (int i = 0; i < std::min(j, count); i++) {
                const double cosine = std::min(1.0, std::sqrt(std::norm(cosines(i, j))));
                summary.coherence = std::max(summary.coherence, cosine);
                if (cosine >= limit * (1 - 1e-12) && twin[first + j] < 0) {
                    twin[first + j] = first + i;
                }
            }
        }
    }
    for (int device = 0; device < devices; device++) {
        if (twin[device] >= 0) {
            summary.confusable.emplace_back(twin[device], device);
        }
    }
}

void add_pilot_warnings(pilot_summary& summary)
{
    using std::to_string;
    if (!summary.unheard.empty()) {
        summary.warnings.push_back("devices with a zero pilot cannot be heard: " +
                                   to_string(summary.unheard.size()) +
                                   " in all, first device " +
                                   to_string(summary.unheard[0]));
    }
    if (!summary.confusable.empty()) {
        const auto [first, other] = summary.confusable[0];
        summary.warnings.push_back("devices " + to_string(first) + " and " +
                                   to_string(other) +
                                   " cannot be told apart; pilots all but parallel to an "
                                   "earlier one: " +
                                   to_string(summary.confusable.size()) + " in all");
    }
}

} // namespace

pilot_summary summarize_pilots(const matrix& pilots, double limit)
{
    system_model::check_size(pilots.rows(), pilots.cols());
    if (!(limit > 0 && limit <= 1)) {
        refuse("limit is ", limit, ": it must be a cosine, above 0 and at most 1");
    }
    const double largest = largest_entry(pilots);
    if (!std::isfinite(largest) || largest == 0) {
        refuse(
            "pilots is all zero, or holds NaN or Inf: it must be finite and carry energy");
    }
    pilot_summary summary;
    summary.length = static_cast<int>(pilots.rows());
    summary.devices = static_cast<int>(pilots.cols());
    matrix scaled(pilots.rows(), pilots.cols());
    for (int device = 0; device < summary.devices; device++) {
        allow_interrupt_after(30.0 * summary.length);
        scaled.col(device) = pilots.col(device) / largest;
    }
    summarize_spectrum(scaled, summary);

    double weakest = summary.length;
    double strongest = 0;
    for (int device = 0; device < summary.devices; device++) {
        allow_interrupt_after(30.0 * summary.length);
        const double energy = scaled.col(device).squaredNorm();
        if (energy == 0) {
            summary.unheard.push_back(device);
            continue;
        }
        scaled.col(device) /= std::sqrt(energy);
        weakest = std::min(weakest, energy);
        strongest = std::max(strongest, energy);
    }
    summary.energy_spread_db = 10 * (std::log10(strongest) - std::log10(weakest));
    const double heard = summary.devices - static_cast<double>(summary.unheard.size());
    if (heard > summary.length) {
        summary.welch_bound =
            std::sqrt((heard - summary.length) / (summary.length * (heard - 1)));
    }
    summarize_pairs(scaled, limit, summary);
    add_pilot_warnings(summary);
    return summary;
}

} // namespace gr::jadce
