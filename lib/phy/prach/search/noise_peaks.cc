// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/search/noise_peaks.h"
#include <cmath>

namespace gr::jadce::prach {
namespace {

// A crowd that is none costs only the time to fit it and drop it again.
constexpr double chance_of_a_crowd = 1e-3;
constexpr std::size_t least_crowd = 3;

//! Stirling's series from x + 8, as std::lgamma writes to a global variable.
double log_gamma(double x)
{
    double factors = 1;
    for (int i = 0; i < 8; i++) {
        factors *= x++;
    }
    return (x - 0.5) * std::log(x) - x + 1 / (12 * x) +
           std::log(std::sqrt(2 * M_PI) / factors);
}

} // namespace

noise_peaks::noise_peaks(int subcarriers, int branches)
    : d_branches(branches),
      d_samples(d_branches * subcarriers),
      // A flat band has a mean square frequency of pi^2 / 3, in radians a sample.
      d_log_rate(std::log(M_PI / 3) / 2 + log_gamma(d_samples) - log_gamma(d_branches) -
                 log_gamma(d_samples - d_branches + 0.5))
{
}

double noise_peaks::expected(double score, double span) const
{
    const double share = std::fmin(score / d_samples, 1);
    return span * std::exp(d_log_rate + (d_branches - 0.5) * std::log(share) +
                           (d_samples - d_branches - 0.5) * std::log1p(-share));
}

double noise_peaks::score_for(double count, double span) const
{
    double low = d_branches;
    double high = d_samples;
    while (high - low > 1e-4) {
        const double middle = (low + high) / 2;
        (expected(middle, span) > count ? low : high) = middle;
    }
    return high;
}

noise_peaks::crowd noise_peaks::find_crowd(const std::vector<double>& scores,
                                           double span) const
{
    // The count above a score is a Poisson variable. The least likely one sets the crowd.
    std::size_t size = 0;
    double least = std::log(chance_of_a_crowd);
    double log_factorial = 0;
    for (std::size_t n = 1; n <= scores.size(); n++) {
        const auto count = static_cast<double>(n);
        const double mean = std::fmax(expected(scores[n - 1], span), 1e-300);
        log_factorial += std::log(count);
        const double log_chance = count * std::log(mean) - mean - log_factorial;
        if (n >= least_crowd && count > mean && log_chance < least) {
            least = log_chance;
            size = n;
        }
    }
    return { size, size > 0 ? std::exp(least) : 1 };
}

} // namespace gr::jadce::prach
