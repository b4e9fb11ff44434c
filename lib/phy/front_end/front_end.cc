// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/front_end.h"
#include "phy/front_end/clipping.h"
#include <algorithm>

namespace gr::jadce {
namespace {

// Strong impulses raise the mean and hide weaker ones, by 12 dB or more in each pass.
constexpr int most_blanking_passes = 4;
// Against the median antenna. A Rayleigh fade is 60 dB deep once in a million times, and 20
// dB once in a hundred, so that must last.
constexpr double dead_share = 1e-6;
constexpr double deaf_share = 1e-2;
constexpr int deaf_stretches = 8;
// An antenna whose power rises so far has heard something.
constexpr double waking_rise = 2;

} // namespace

void front_end::make_copy()
{
    if (d_data != d_copy.data()) {
        d_copy = current();
        d_data = d_copy.data();
    }
}

//! Returns false if the samples cannot be surveyed.
bool front_end::remove_impulses(const rows_view& samples, finding_list& found)
{
    d_blanked.clear();
    d_data = samples.data();
    d_rows = samples.rows();
    d_cols = samples.cols();
    if (samples.outerStride() != d_cols) {
        d_copy = samples;
        d_data = d_copy.data();
    }
    if (!d_survey.measure(current())) {
        return false;
    }
    bool is_plain = false;
    for (int pass = 0; pass < most_blanking_passes; ++pass) {
        d_impulses.clear();
        is_plain |= find_impulses(current(), d_survey, d_options.impulses, d_impulses);
        if (d_impulses.empty() || !d_options.correct) {
            break;
        }
        make_copy();
        for (const Eigen::Index row : d_impulses) {
            d_copy.row(row).setZero();
            d_blanked.push_back(row);
        }
        d_survey.measure(current());
    }
    if (is_plain) {
        note(found, impulse_finding(d_options.correct));
    }
    return true;
}

void front_end::check_antennas(finding_list& found)
{
    const auto antennas = static_cast<int>(d_cols);
    const auto power_at = [&](int m) {
        return d_survey.is_stuck(m) ? 0 : d_survey.power(m);
    };
    d_powers.clear();
    for (int m = 0; m < antennas; ++m) {
        if (const double power = power_at(m); power > 0) {
            d_powers.push_back(power);
        }
    }
    if (d_powers.empty()) {
        return;
    }
    const auto middle = d_powers.begin() + static_cast<std::ptrdiff_t>(d_powers.size() / 2);
    std::nth_element(d_powers.begin(), middle, d_powers.end());
    d_silences.resize(antennas);
    std::vector<int> dead;
    for (int m = 0; m < antennas; ++m) {
        const double power = power_at(m);
        silence& own = d_silences[m];
        if (power < deaf_share * *middle) {
            own = { own.stretches + 1, power };
            if (power < dead_share * *middle || own.stretches >= deaf_stretches) {
                own.stretches = deaf_stretches;
                dead.push_back(m);
            }
        } else if (power > waking_rise * own.power) {
            own = {};
        }
        if (power == 0 && d_survey.power(m) > 0 && d_options.correct) {
            make_copy();
            d_copy.col(m).setZero();
        }
    }
    if (!dead.empty()) {
        note(found, dead_antenna_finding(dead));
    }
}

sample_map front_end::blank(const rows_view& samples, finding_list& found)
{
    remove_impulses(samples, found);
    return current();
}

sample_map front_end::clean(const rows_view& samples, finding_list& found)
{
    d_power = d_clipped = 0;
    if (!remove_impulses(samples, found)) {
        return current();
    }
    for (int m = 0; m < d_cols; ++m) {
        d_power += d_survey.power(m) / static_cast<double>(d_cols);
        if (!d_options.quantized && !d_survey.is_stuck(m)) {
            d_clipped +=
                clipped_share(current(), d_survey, m) / static_cast<double>(d_cols);
        }
    }
    if (d_clipped > 0) {
        note(found, clipping_finding(d_clipped));
    }
    if (d_cols > 1) {
        check_antennas(found);
    }
    return current();
}

} // namespace gr::jadce
