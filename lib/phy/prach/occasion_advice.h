// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/adviser.h"
#include "phy/prach/edges/band_edges.h"

// What the PRACH receiver tells the shared adviser, and the faults that only it can see.
namespace gr::jadce::prach {

adviser make_adviser();

//! Whether a preamble was found that stands well clear of the threshold, at any false-alarm
//! rate. \param elements the subcarriers of all its symbols
bool has_plain_preamble(const prach_result& result, double elements);

//! What the fit of a band leaves, on the subcarriers that whitening trusts.
energy_account
account_of(const path_frame& frame, const prach_result& result, double ceiling);
//! The mean power of a band's subcarriers, but for those about its strongest line.
double broad_power(const wide_band& band);
//! Whether a band has so much more of that than another that it may hold all of a preamble,
//! of which the other has only a part.
bool is_louder(const wide_band& band, double other);

//! Names what made the band's noise uneven: a tone, or something wider.
//! \param center, spacing in cycles a sample; 0 if they are not known
void name_colour(const path_frame& frame,
                 const wide_band& band,
                 double center,
                 double spacing,
                 finding_list& found);

//! Names power that is spread over the band and its guard alike, by the occasions before.
void name_rise(const energy_account& account, noise_floor& floor, finding_list& found);

//! Says when to audit a burst's edges, and names those that keep failing.
class edge_watch
{
public:
    bool is_due() const { return d_wait == 0; }
    //! Follows each occasion that has a burst.
    void add(std::optional<bool> is_misplaced, finding_list& found);

private:
    int d_wait = 0;
    int d_doubts = 0; //!< the audits for which the last failure still counts
};

//! Clipping mixes preambles, and the product of Zadoff-Chu sequences is another preamble.
std::string clipping_advice(const prach_result& result);

} // namespace gr::jadce::prach
