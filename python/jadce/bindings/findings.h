// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hints.h"
#include <gnuradio/jadce/timing_finding.h>
#include <vector>

namespace gr::jadce::python {

inline constexpr char finding_name[] = "timing_finding";
inline constexpr const char* findings_doc =
    "The faults seen so far: a timing_finding for each cause.";

std::vector<hinted<finding_name>> to_findings(const std::vector<timing_finding>& found);

template <typename Block>
std::vector<hinted<finding_name>> findings_of(const Block& block)
{
    return to_findings(block.findings());
}

} // namespace gr::jadce::python
