// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "base/interrupt.h"
#include "phy/prach/stream/occasion_clock.h"
#include <gnuradio/jadce/prach_drift.h>
#include <gnuradio/jadce/prach_receiver.h>

namespace gr::jadce {

prach_receiver::prach_receiver(const prach_cell& cell,
                               double sample_rate,
                               int antennas,
                               double center,
                               double false_alarm_rate,
                               const prach_limits& limits)
    : d_cell(cell),
      d_rate(sample_rate),
      d_center(center),
      d_solvers(prach::occasion_clock(cell, sample_rate, 0, center)
                    .make_solvers(antennas, false_alarm_rate, limits))
{
}

std::vector<prach_result> prach_receiver::detect(const rows_view& received, double start)
{
    if (received.cols() != antennas()) {
        refuse("received has ",
               received.cols(),
               " columns: it must have one for each of the ",
               antennas(),
               " antennas");
    }
    const prach::occasion_clock clock(d_cell, d_rate, start, d_center);
    prach_drift drift(d_cell.config());
    std::vector<prach_result> results;
    for (std::int64_t number = 0; clock.row(number) < received.rows(); number++) {
        allow_interrupt();
        prach_solver& solver = d_solvers[clock.kind_of(number)];
        const std::int64_t row = clock.row(number);
        const std::int64_t before = std::min(row, clock.early_rows());
        prach_result& result = results.emplace_back();
        if (row + solver.length() > received.rows()) {
            result.status = prach_status::incomplete;
        } else {
            result =
                solver.detect(received.middleRows(row - before, before + solver.length()),
                              static_cast<double>(before) + clock.lead(number));
        }
        drift.add(static_cast<double>(row) / d_rate, result.delays, result.powers);
        result.clock_error = drift.clock_error();
        result.occasion = clock.in_cell(number);
    }
    return results;
}

} // namespace gr::jadce
