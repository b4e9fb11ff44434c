// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/pilot_checks.h"
#include "base/interrupt.h"
#include "model/pilots/pilot_book.h"
#include "phy/ofdm/grid.h"

namespace gr::jadce {
namespace {

// The peaks of several devices may meet, and the noise adds to them.
constexpr double peak_headroom = 2;

} // namespace

front_end_options
checks_for(const system_model& model, const frame_format& format, bool correct)
{
    double ratio = usual_impulse_ratio;
    for (int device = 0; device < model.devices(); ++device) {
        allow_interrupt_after(model.length());
        Eigen::VectorXcd pilot = model.book().direction(device);
        if (format.is_ofdm()) {
            pilot = modulate_symbols(format.ofdm(), pilot);
        }
        const Eigen::ArrayXd powers = pilot.cwiseAbs2();
        if (powers.mean() > 0) {
            ratio = std::max(ratio, peak_headroom * powers.maxCoeff() / powers.mean());
        }
    }
    return { { ratio }, correct, !model.receiver().is_linear() };
}

} // namespace gr::jadce
