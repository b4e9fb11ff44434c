// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel/grid_columns.h"

// Coherent pilots are those of devices that can sound much alike: those that share a pilot,
// have nearly the same one, or have shifts of one sequence closer than their delays may be.
// EP may settle on the wrong one of them, and be sure of it.
namespace gr::jadce {

// The share of a device's energy that a coherent pilot can stand in for. EP reaches the
// genie on Zadoff-Chu pilots of even length, at 0.5, and fails on adjacent rows of a DFT,
// at 0.57.
constexpr double coherent_share = 0.55;

struct sounding {
    int device;
    delay_cfo at;
};

struct coherent_pilot : sounding {
    int of; //!< the index of the sounding that it resembles
};

//! The pilots that are coherent with each sounding, each at the centre of its nearest cell.
std::vector<coherent_pilot> find_coherent(const grid_columns& book,
                                          const std::vector<sounding>& soundings);

//! Which devices have a coherent pilot. In a book too large to compare all with all, a
//! sample decides for everyone.
std::vector<bool> survey_coherence(const grid_columns& book);

} // namespace gr::jadce
