// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace gr::jadce {

//! Seconds, as a whole number and a fraction. One double cannot tell samples apart in a
//! time counted from 1970, and on Apple's processors neither can a long double.
class radio_time
{
public:
    explicit radio_time(double seconds = 0, double more = 0)
    {
        const double rest = seconds - std::floor(seconds) + more;
        d_whole = std::floor(seconds) + std::floor(rest);
        d_fraction = std::min(rest - std::floor(rest), std::nextafter(1.0, 0.0));
    }

    double whole() const { return d_whole; }
    double fraction() const { return d_fraction; }

    radio_time after(double samples, double rate) const
    {
        const double seconds = std::floor(samples / rate);
        return radio_time(d_whole + seconds,
                          d_fraction + std::fma(-seconds, rate, samples) / rate);
    }

    //! The number of the nearest sample, if sample 0 is at `origin`.
    std::int64_t sample_since(const radio_time& origin, double rate) const
    {
        constexpr double most = 4e18;
        const double seconds = d_whole - origin.d_whole;
        const double coarse = std::floor(seconds * rate);
        const double fine =
            std::fma(seconds, rate, -coarse) + (d_fraction - origin.d_fraction) * rate;
        return std::llround(std::clamp(coarse, -most, most)) +
               std::llround(std::clamp(fine, -most, most));
    }

    //! In seconds.
    double operator-(const radio_time& earlier) const
    {
        return d_whole - earlier.d_whole + (d_fraction - earlier.d_fraction);
    }

private:
    double d_whole;
    double d_fraction;
};

} // namespace gr::jadce
