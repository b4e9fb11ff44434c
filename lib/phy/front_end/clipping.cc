// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/clipping.h"
#include <algorithm>
#include <array>

namespace gr::jadce {
namespace {

// The rails must repeat so much more often than the next so many values together do. Chance
// favours the lesser values, and passes that in under one stretch of a million.
constexpr int inner_levels = 10;
constexpr int least_pile = 7;
// With fewer, the values are the levels of a coarse ADC or of a constellation.
constexpr int least_inner_levels = 3;
// The survey must show so many ties, and one more for so many sample vectors. That spares
// most long stretches of 8-bit codes the count, and misses under 0.1% of clipping.
constexpr int least_rail_ties = 5;
constexpr int most_rail_ties = 20;
constexpr int rows_a_tie = 512;
constexpr int least_peak_ties = 4;

//! The highest distinct values above a floor, and how often each came.
class top_levels
{
public:
    explicit top_levels(double floor, double tolerance = 0)
        : d_least(floor), d_tolerance(tolerance)
    {
    }

    void add(double value)
    {
        if (value > d_least) {
            insert(value);
        }
    }

    bool has_slope() const { return d_count > least_inner_levels; }
    int on_top() const { return d_levels[0].count; }
    int on_rail() const { return has_slope() ? on_top() : 0; }
    //! The repeats of the highest value, less those of the others.
    int pile() const
    {
        int excess = has_slope() ? d_levels[0].count - 1 : 0;
        for (int k = 1; k < std::min(d_count, inner_levels + 1); ++k) {
            excess -= d_levels.at(k).count - 1;
        }
        return excess;
    }

private:
    struct level {
        double value;
        int count;
    };

    void insert(double value)
    {
        const double slack = d_tolerance * std::abs(value);
        int place = 0;
        while (place < d_count && d_levels.at(place).value > value + slack) {
            ++place;
        }
        if (place < d_count && d_levels.at(place).value >= value - slack) {
            ++d_levels.at(place).count;
            return;
        }
        d_count = std::min<int>(d_count + 1, d_levels.size());
        std::copy_backward(d_levels.begin() + place,
                           d_levels.begin() + d_count - 1,
                           d_levels.begin() + d_count);
        d_levels.at(place) = { value, 1 };
        if (d_count == static_cast<int>(d_levels.size())) {
            d_least = d_levels.back().value;
        }
    }

    double d_least;
    double d_tolerance;
    std::array<level, inner_levels + 2> d_levels{}; //!< the last is only a bound
    int d_count = 0;
};

double railed_share(const sample_map& samples, int antenna)
{
    const std::complex<double> mean =
        samples.col(antenna).cast<std::complex<double>>().mean();
    std::array rails{ top_levels(mean.real()),
                      top_levels(-mean.real()),
                      top_levels(mean.imag()),
                      top_levels(-mean.imag()) };
    for (const std::complex<float> sample : samples.col(antenna)) {
        if (sample == 0.0F) {
            continue; // blanked or missing, which beside a DC offset would look like a rail
        }
        rails[0].add(sample.real());
        rails[1].add(-sample.real());
        rails[2].add(sample.imag());
        rails[3].add(-sample.imag());
    }
    int pile = 0;
    int railed = 0;
    for (std::size_t k = 0; k < rails.size(); ++k) {
        const top_levels& rail = rails.at(k);
        // DC may hold most samples on one rail, and leave no other level on that side.
        const bool is_pinned = !rail.has_slope() && rails.at(k ^ 1).has_slope() &&
                               2 * rail.on_top() > samples.rows();
        pile += is_pinned ? rail.on_top() : rail.pile();
        railed += is_pinned ? rail.on_top() : rail.on_rail();
    }
    return pile >= least_pile ? railed / (2.0 * static_cast<double>(samples.rows())) : 0;
}

double limited_share(const sample_map& samples, double peak_power, int antenna)
{
    top_levels powers(peak_power / 4, sample_survey::same_power);
    for (const std::complex<double> sample : samples.col(antenna)) {
        powers.add(sample.real() * sample.real() + sample.imag() * sample.imag());
    }
    return powers.pile() >= least_pile
               ? powers.on_rail() / static_cast<double>(samples.rows())
               : 0;
}

} // namespace

double clipped_share(const sample_map& samples, const sample_survey& survey, int antenna)
{
    const auto ties = std::min<Eigen::Index>(least_rail_ties + samples.rows() / rows_a_tie,
                                             most_rail_ties);
    const double railed =
        survey.rail_ties(antenna) >= ties ? railed_share(samples, antenna) : 0;
    return railed == 0 && survey.peak_ties(antenna) >= least_peak_ties
               ? limited_share(samples, survey.peak_power(antenna), antenna)
               : railed;
}

} // namespace gr::jadce
