// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "linalg/plane_algebra.h"
#include <gnuradio/jadce/propagation.h>

namespace gr::jadce {

//! The noise's power in each bin of the spectrum, as residuals or silent captures show it.
class periodogram
{
public:
    periodogram() = default;
    //! With `frequencies`, the bins are the rows of OFDM. Otherwise they are
    //! fftfreq(length).
    periodogram(const std::vector<double>& frequencies, int length);

    /*!
     * Starts again from the columns, which are spectra.
     *
     * \param fitted the spectra of the signatures that a fit has taken out of them, or null
     * \param used   the degrees of freedom that it took from each column
     */
    void measure(const planes& spectra, const planes* fitted = nullptr, double used = 0);
    //! Adds another's samples, after its own have faded by this factor.
    void pool(const periodogram& more, double forgetting);
    //! Multiplies each bin's power by its factor, if there are any.
    void scale(const vector& factors);
    void clear() { d_samples.setZero(); }

    bool is_empty() const { return !(d_samples.sum() > 0 && d_energies.sum() > 0); }
    double mean_power() const { return d_energies.sum() / d_samples.sum(); }
    //! Whether the bins differ by more than chance, and by enough to matter.
    bool is_coloured() const;
    //! Each bin's power, averaged with as few neighbours as its samples allow. The mean
    //! is 1.
    vector shape() const;

private:
    std::vector<int> d_order; //!< by rising frequency
    Eigen::ArrayXd d_energies;
    Eigen::ArrayXd d_samples; //!< in each of those sums
};

} // namespace gr::jadce
