// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/noise/periodogram.h"
#include "linalg/plane_algebra.h"
#include <gnuradio/jadce/ep_solver.h>
#include <optional>

namespace gr::jadce {

//! What EP knows of a frame beyond its result, in the working basis. Baselines leave it be.
struct frame_evidence {
    //! Of each device's activity. Unlike a float probability, it never rounds to 0 or 1.
    std::vector<float> log_odds;
    antenna_matrix noise; //!< Q^r
    vector noise_factors; //!< on it, behind each device's log-odds; empty if all are 1
    //! On it, for the noise that is really left to silent devices, if that has been
    //! measured.
    std::optional<double> noise_level;
    //! Each device's under silence, if the method knows them. They then decide at a rate.
    vector p_values;
    //! With propagation: each device's, in the user's units, or nothing if they are zero.
    std::vector<rows> paths;

    //! Of the residual, against the model's spectrum. Empty if the method has not looked.
    periodogram spectrum;
    bool coloured = false;    //!< it is plainly not the model's
    bool out_of_work = false; //!< a search stopped at its bound

    // Filled only for a solver that learns. Without `r`, the frame has no EM statistics.
    const planes* r = nullptr; //!< each device's row, or strongest mode, plus noise
    antenna_matrix r_noise;    //!< that noise
    antenna_matrix scatter;    //!< the mean of s s^H over the rows of Y
    antenna_matrix curvature;  //!< what the model expects of it, Q^s

    //! Forgets an earlier estimate, and keeps the storage.
    void clear()
    {
        log_odds.clear();
        noise = {};
        noise_factors.resize(0);
        noise_level.reset();
        p_values.resize(0);
        paths.clear();
        spectrum.clear();
        coloured = out_of_work = false;
        r = nullptr;
    }
};

//! One method of estimating a frame, for one model.
class estimator
{
public:
    virtual ~estimator() = default;

    /*!
     * `received` is finite and has the model's shape. Sets the result's channels, activity,
     * error, iterations and status, and its residual and history if the method has them.
     * The caller derives the rest, and replaces a result that is not finite.
     */
    virtual void estimate(const rows_view& received,
                          estimate_result& result,
                          frame_evidence& evidence) = 0;
};

} // namespace gr::jadce
