// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/float_fourier.h"
#include "linalg/plane_algebra.h"

namespace gr::jadce {

/*!
 * \brief Recovers a slot that arrives a fraction of a sample late, by least squares.
 *
 * Pilots may fill the band, so a late slot spreads into sinc tails that no window holds.
 * Plain interpolation loses them, which leaves an error only 22 to 26 dB down. But they
 * follow from the slot if there is silence around it, and lie in a few dimensions.
 */
class slot_interpolator
{
public:
    //! The sample vectors that are read on each side of the slot.
    static constexpr int reach = 32;

    explicit slot_interpolator(int length);

    //! The slot, from its sample vectors and those around it. It lasts until the next call.
    planes& advance(const planes& window, double fraction);

private:
    planes
        d_tails; //!< orthogonal columns U: the tails hold sin^2(pi fraction) |U^T slot|^2
    vector d_tail_energies;
    int d_size; //!< of the FFTs
    aligned_samples d_response, d_samples, d_spectrum;
    planes d_slot, d_amounts, d_lost;
};

} // namespace gr::jadce
