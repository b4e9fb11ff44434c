// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/device_correlator.h"

namespace gr::jadce {

/*!
 * Looks for every device at every position, in what the fit leaves of the frame.
 *
 * It takes the members for white noise, so it only nominates: the move table weighs its
 * nominees exactly.
 */
class residual_scan
{
public:
    //! The arguments outlive the scan.
    residual_scan(device_fit& devices, team& threads);

    //! In noise of this level.
    void run(double level);
    const sightings& seen() const { return d_seen; }
    //! A device where it was seen.
    atom candidate(int device) const;
    //! Those that may belong in the fit, or replace a member.
    void nominate(atoms& found);
    bool is_coherent(int device) { return d_correlator->is_coherent(device); }

    //! What a device hears beside itself, in each mode of the frame: Q^r.
    const vector& noise() const { return d_noise; }
    //! The log-determinant that an atom's odds pay in that noise, at one level of power.
    double volume(const atom& one, int level) const;
    //! The devices' amplitudes plus that noise, where they were seen: rank() rows for each.
    matrix match(const std::vector<int>& devices);
    //! The power of a typical signature after these gains on its bins.
    double pilot_power(const vector& gains) const;

private:
    void measure_reach();
    void add_coherent(atoms& found);

    device_fit& d_devices;
    active_set& d_fit;
    std::unique_ptr<device_correlator> d_correlator;
    planes d_probes; //!< a few frames in which many devices speak
    vector d_reach;  //!< the share of a silent device's energy that the members leave
    vector d_noise;
    vector d_snr;
    sightings d_seen;
    planes d_scaled;
    std::vector<int> d_order;
    std::vector<bool> d_placed;
};

} // namespace gr::jadce
