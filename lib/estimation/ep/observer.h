// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/beliefs.h"

namespace gr::jadce {

/*!
 * The receiver's step, R3 to R6. Its answer is the Gaussian observation of Z that would
 * move a belief just as the frame does: mean z + (Q^s)^-1 s, covariance (Q^s)^-1 - Q^z.
 */
class observer
{
public:
    virtual ~observer() = default;
    virtual void load(const rows_view& received) = 0;
    virtual const belief& observe(const belief& z) = 0;
    //! An ADC as Gaussian noise, as it looks from the prior alone.
    const belief& observe_afresh(const system_model& model, const working_basis& basis)
    {
        return observe({ planes(model.length(), model.antennas()),
                         basis.load * basis.prior_covariance });
    }
    //! How badly the last belief fitted the frame, given how far it lay from that answer.
    virtual double misfit(double distance) const { return distance; }
};

//! The model and the basis outlive the observer.
std::unique_ptr<observer> make_observer(const system_model& model,
                                        const working_basis& basis);

} // namespace gr::jadce
