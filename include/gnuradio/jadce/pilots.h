// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

// Each generator returns H: `length` x `devices`, with columns of unit energy (on average,
// for Gaussian ones). A device's column does not change when devices are added, except in
// dft_pilots() and low_papr_pilots(), which share out a fixed resource.

namespace gr::jadce {

//! IID Gaussian entries, as in the paper.
JADCE_API matrix gaussian_pilots(std::int64_t length,
                                 std::int64_t devices,
                                 std::uint64_t seed = 0,
                                 number_field field = number_field::complex);

//! IID QPSK entries.
JADCE_API matrix qpsk_pilots(std::int64_t length,
                             std::int64_t devices,
                             std::uint64_t seed = 0);

//! Random rows of the DFT matrix of size max(length, devices), in rising order.
JADCE_API matrix dft_pilots(std::int64_t length,
                            std::int64_t devices,
                            std::uint64_t seed = 0);

//! Cyclic shifts of root 1, then of each further root that is coprime to the length. A
//! delay turns one shift into another, so their `spacing` must exceed the range of delays.
JADCE_API matrix zadoff_chu_pilots(std::int64_t length,
                                   std::int64_t devices,
                                   std::int64_t spacing = 1);

/*!
 * \brief 5G NR low-PAPR sequences, for lengths of 36 and up.
 *
 * Devices take the `shifts` evenly spaced cyclic shifts of group 0, then of group 1, and
 * so on, and after the 30 groups their second base sequences (lengths of 72 and up). With
 * `shifts` = 0 there are 12, as in the standard, or as many more as the devices need.
 */
JADCE_API matrix low_papr_pilots(std::int64_t length, std::int64_t devices, int shifts = 0);

//! 5G NR Gold sequences mapped to QPSK. Device n starts from `c_init` + n.
JADCE_API matrix gold_pilots(std::int64_t length,
                             std::int64_t devices,
                             std::int64_t c_init = 0);

//! exp(-j pi root n (n + length mod 2) / length), read from n = `shift` on, cyclically.
JADCE_API Eigen::VectorXcd
zadoff_chu_sequence(std::int64_t length, std::int64_t root = 1, std::int64_t shift = 0);

//! TS 38.211 5.2.2: group u, base sequence v, and a cyclic shift of alpha radians a sample.
JADCE_API Eigen::VectorXcd
low_papr_sequence(std::int64_t length, int u = 0, int v = 0, double alpha = 0);

//! The bits c(n) of TS 38.211 5.2.1.
JADCE_API std::vector<std::uint8_t> gold_sequence(std::int64_t length,
                                                  std::int64_t c_init = 0);

//! How well pilots keep their devices apart.
struct pilot_summary {
    int length = 0;
    int devices = 0;
    int rank = 0;
    double condition = 1;   //!< the largest singular value over the least that is not zero
    double coherence = 0;   //!< the largest |cosine| between two devices' pilots
    double welch_bound = 0; //!< the least coherence that any pilots of this size can have
    double energy_spread_db = 0; //!< strongest over weakest of the pilots that are not zero
    std::vector<int> unheard;    //!< devices whose pilot is zero
    //! (first, other) for each device whose pilot is all but parallel to an earlier one.
    std::vector<std::pair<int, int>> confusable;
    std::vector<std::string> warnings; //!< the faults above, in words
};

//! It takes O(L N^2) time. Two devices are confusable from a |cosine| of `limit` up.
JADCE_API pilot_summary summarize_pilots(const matrix& pilots, double limit = 0.99);

} // namespace gr::jadce
