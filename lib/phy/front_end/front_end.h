// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/findings.h"
#include "phy/front_end/impulses.h"

namespace gr::jadce {

struct front_end_options {
    impulse_rule impulses = {};
    bool correct = true;    //!< otherwise faults are only named
    bool quantized = false; //!< the receiver models its ADC, and so its rails
};

//! For stretches that are cut from a stream at any place.
constexpr front_end_options of_a_stream{ { usual_impulse_ratio, true } };

/*!
 * \brief What every receiver does to a stretch of samples first: it blanks impulses,
 * silences a stuck antenna, and names those, clipping and a dead antenna.
 *
 * A clean stretch costs one pass, and is not copied. One with NaN or Inf is left alone.
 */
class front_end
{
public:
    explicit front_end(const front_end_options& options = {}) : d_options(options) {}

    //! Returns the samples, or a corrected copy that lasts until the next call.
    sample_map clean(const rows_view& samples, finding_list& found);
    //! The same for impulses alone.
    sample_map blank(const rows_view& samples, finding_list& found);

    // Of the last stretch that was cleaned.
    const std::vector<Eigen::Index>& blanked() const { return d_blanked; }
    double power() const { return d_power; }
    double clipped() const { return d_clipped; } //!< as a share of I and Q

private:
    //! How long an antenna has heard nothing.
    struct silence {
        int stretches = 0;
        double power = 0;
    };

    sample_map current() const { return { d_data, d_rows, d_cols }; }
    void make_copy();
    bool remove_impulses(const rows_view& samples, finding_list& found);
    void check_antennas(finding_list& found);

    front_end_options d_options;
    sample_survey d_survey;
    const std::complex<float>* d_data = nullptr;
    Eigen::Index d_rows = 0;
    Eigen::Index d_cols = 0;
    rows d_copy;
    std::vector<Eigen::Index> d_impulses;
    std::vector<Eigen::Index> d_blanked;
    std::vector<double> d_powers;
    std::vector<silence> d_silences;
    double d_power = 0;
    double d_clipped = 0;
};

} // namespace gr::jadce
