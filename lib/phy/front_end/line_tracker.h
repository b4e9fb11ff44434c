// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/findings.h"
#include "phy/front_end/line_canceller.h"

namespace gr::jadce {

//! Tells the lines that stay, and are worth naming, from those that bursts and noise make
//! in one stretch.
class line_tracker
{
public:
    //! \param length of a stretch
    explicit line_tracker(int length) : d_length(length) {}

    /*!
     * \param noise the power of a sample without lines or bursts
     * \param step  the radio's samples for each of a stretch
     */
    void add(const std::vector<spectral_line>& removed,
             double noise,
             double step,
             finding_list& found);

private:
    struct track {
        double frequency;
        int evidence = 0;
        bool seen = false;
    };

    int d_length;
    std::vector<track> d_tracks;
};

} // namespace gr::jadce
