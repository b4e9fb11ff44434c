// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/range_check.h"

namespace gr::jadce {
namespace {

// Each squared deviation of a slope at a bound has a mean of under 1 by chance. These
// margins leave one false report in about 1e5 frames.
constexpr double allowance_for_each = 2;
constexpr double score_margin = 16;

} // namespace

std::string binding_limit(device_fit& devices)
{
    constexpr std::array names{ "max_delay", "min_delay", "max_offset" };
    Eigen::Array3d scores = Eigen::Array3d::Constant(-score_margin);
    const atoms& members = devices.fit.members;
    const search_axes& axes = devices.signatures.axes();
    const auto lies_at_end = [&](const atom& member, int a) {
        return axes.at(a).extent() > 0 &&
               (member.at(a) <= axes.at(a).low() || member.at(a) >= axes.at(a).high());
    };
    const auto any_at_end = [&](int a) {
        return std::any_of(members.begin(), members.end(), [&](const atom& member) {
            return lies_at_end(member, a);
        });
    };
    const std::array tested{ any_at_end(delay_axis), any_at_end(cfo_axis) };
    if (!tested[0] && !tested[1]) {
        return {};
    }
    const std::vector<local_shape>& shapes =
        devices.refiner.survey(tested, std::max(devices.fit.misfit(), 1.0));
    for (const int a : { delay_axis, cfo_axis }) {
        for (std::size_t i = 0, witnesses = 0;
             i < members.size() && witnesses < limit_witnesses;
             i++) {
            const double slope = shapes[i].slope(a);
            if (lies_at_end(members[i], a) &&
                is_at_bound(axes.at(a), members[i].at(a), slope)) {
                witnesses++;
                scores(a == cfo_axis ? 2
                       : slope > 0   ? 0
                                     : 1) +=
                    slope * shapes[i].step_along(a) - allowance_for_each;
            }
        }
    }
    int highest = 0;
    return scores.maxCoeff(&highest) > 0 ? names.at(highest) : "";
}

} // namespace gr::jadce
