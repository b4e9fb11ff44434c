// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/arguments.h"
#include <algorithm>

namespace gr::jadce {
namespace {

//! Whether two lists differ by no more than their origins, and a file's rounding.
bool same_steps(const std::vector<double>& a, const std::vector<double>& b)
{
    const auto steps = [](const std::vector<double>& values) -> vector {
        return vector::Map(values.data(), static_cast<Eigen::Index>(values.size()))
                   .array() -
               values.front();
    };
    constexpr double rounding = 1e-3;
    return (steps(a) - steps(b)).norm() <= rounding * steps(b).norm();
}

} // namespace

void check_slot_fits(const frame_format& format, int samples)
{
    const int frame = format.slot_offset() + samples;
    if (format.period() != 0 && format.period() < frame) {
        refuse_value("period",
                     format.period(),
                     "at least beacon, guard and pilot: " + std::to_string(frame) +
                         " samples");
    }
}

int slot_samples(const frame_format& format, const system_model& model)
{
    if (!format.is_ofdm()) {
        check_slot_fits(format, model.length());
        return model.length();
    }
    if (model.length() != format.length()) {
        refuse("the pilots have ",
               model.length(),
               " rows, but the format has ",
               format.ofdm().subcarriers,
               " subcarriers in ",
               format.ofdm().symbols,
               " symbols, which make ",
               format.length());
    }
    const propagation& channel = model.propagation();
    const propagation own = format.propagation();
    if (channel.frequencies.empty()
            ? !channel.is_flat()
            : !same_steps(channel.frequencies, own.frequencies) ||
                  (!channel.times.empty() && !same_steps(channel.times, own.times))) {
        refuse("the model's frequencies and times are not those of the OFDM format at ",
               format.sample_rate(),
               " samples a second: make its propagation from the format");
    }
    return format.slot_length();
}

double path_span(const propagation& channel)
{
    const std::vector<double>& delays = channel.paths.delays;
    return delays.empty() ? 0 : *std::max_element(delays.begin(), delays.end());
}

} // namespace gr::jadce
