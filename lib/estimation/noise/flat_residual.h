// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/noise/periodogram.h"
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {

//! The spectrum of what an estimate leaves of a flat frame.
class flat_residual
{
public:
    //! The model outlives this.
    explicit flat_residual(const system_model& model)
        : d_model(model), d_blank(model.propagation().frequencies, model.length())
    {
    }

    /*!
     * Measures it, and returns whether it is plainly not white.
     *
     * \param y, x     the frame and the estimate, in the working basis
     * \param thorough make it fit for a learner even where it looks white
     */
    bool inspect(const planes& y,
                 const planes& x,
                 const std::vector<float>& activity,
                 bool thorough,
                 periodogram& out);

private:
    void to_spectra(planes& columns) const;

    const system_model& d_model;
    periodogram d_blank;
    std::vector<int> d_active;
    planes d_some;
    planes d_residual;
};

} // namespace gr::jadce
