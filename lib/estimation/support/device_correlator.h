// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/device_fit.h"
#include "model/channel/coherence.h"

namespace gr::jadce {

//! What a correlation with all signatures says of each device, as one more beside the
//! members.
struct sightings {
    std::vector<float> log_odds;  //!< a padded column
    std::vector<delay_cfo> at;    //!< its likeliest position
    std::vector<float> log_share; //!< of the range, over which it fits about as well
};

//! The two forms of the dictionary's correlation.
class device_correlator
{
public:
    virtual ~device_correlator() = default;

    /*!
     * \param residual  scaled so that a silent device hears noise of 1 in each column
     * \param snr       of each column, at unit strength
     * \param precision the squared error that an inner product may have, as a share of its
     *                  column's energy
     */
    virtual void
    sight(const planes& residual, const vector& snr, double precision, sightings& out) = 0;

    //! Whether some other device can sound much like this one.
    virtual bool is_coherent(int device) = 0;
    virtual std::vector<coherent_pilot>
    coherent_with(const std::vector<sounding>& soundings) = 0;
};

//! By one product with all columns of the grid, or by FFT if the search is wide. The
//! arguments outlive it.
std::unique_ptr<device_correlator> make_correlator(device_fit& devices, team& threads);

} // namespace gr::jadce
