// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prior.h>

// A Bernoulli-Gaussian device on a vector channel with independent modes of given SNR.
// Its log-odds are a weighted sum of Gamma variables, so every average is one contour
// integral of their Laplace transform, whatever the number of antennas.
namespace gr::jadce {

struct spike_slab_average {
    vector error; //!< the MMSE of each mode, in units of its noise
    double information = 0;
};

spike_slab_average
average_spike_slab(const vector& snr, double activity, number_field field);

//! `threshold` applies to the posterior log-odds.
double
spike_slab_missed(const vector& snr, double activity, number_field field, double threshold);
//! `excess` is the true noise over the one that the log-odds assume.
double spike_slab_false_alarm(const vector& snr,
                              double activity,
                              number_field field,
                              double threshold,
                              double excess = 1);

} // namespace gr::jadce
