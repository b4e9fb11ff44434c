// SPDX-License-Identifier: GPL-3.0-or-later
#include "findings.h"
#include "binder.h"
#include "records.h"
#include <optional>

namespace gr::jadce::python {
namespace {

std::optional<record<finding_name>>& finding_type()
{
    static std::optional<record<finding_name>> type;
    return type;
}

const binder findings_binder(stage::bases, [](py::module_& module) {
    finding_type().emplace(
        module,
        "cause text: str; corrected: bool; count: int",
        "A fault of the radio or of the settings, and how often it was seen.");
});

} // namespace

std::vector<hinted<finding_name>> to_findings(const std::vector<timing_finding>& found)
{
    std::vector<hinted<finding_name>> all;
    all.reserve(found.size());
    for (const timing_finding& each : found) {
        all.push_back(
            finding_type().value()(each.cause, each.text, each.corrected, each.count));
    }
    return all;
}

} // namespace gr::jadce::python
