// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_config.h>
#include <memory>

namespace gr::jadce {

enum class prach_status {
    converged,    //!< no further path would make the occasion likelier
    crowded,      //!< the search reached its bound on paths or rounds, and may miss some
    silent,       //!< every sample is zero
    invalid_input //!< a sample is NaN, infinite or too large
};

//! The name of the enumerator.
JADCE_API std::string to_string(prach_status status);

//! What one occasion holds. The four lists have an entry for each preamble found.
struct prach_result {
    std::vector<int> preambles; //!< from 0 to 63, rising
    std::vector<double> delays; //!< of the first path, in seconds
    //! The delay as T_A of TS 38.213, 4.2, for an uplink of 15 kHz subcarriers after a long
    //! format, and of the preamble's own spacing after a short one.
    std::vector<int> timing_advances;
    std::vector<double> powers; //!< the mean square of its samples at an antenna
    double noise = 0;           //!< likewise, of the noise in the preamble's band
    prach_status status = prach_status::converged;
};

/*!
 * \brief Finds the preambles in a PRACH occasion, weak ones beside strong ones too.
 *
 * It is told no statistics. One solver serves one thread at a time. A wrong argument throws
 * std::invalid_argument.
 */
class JADCE_API prach_solver
{
public:
    //! Half of what TS 38.104 allows.
    static constexpr double default_false_alarm_rate = 5e-4;

    /*!
     * \param sample_rate      any that covers the preamble's subcarriers
     * \param center           the frequency of the middle subcarrier in the samples, in Hz
     * \param false_alarm_rate the share of empty occasions in which a preamble is found
     */
    prach_solver(const prach_config& config,
                 double sample_rate,
                 int antennas = 1,
                 double center = 0,
                 double false_alarm_rate = default_false_alarm_rate);
    prach_solver(prach_solver&& other) noexcept;
    prach_solver& operator=(prach_solver&& other) noexcept;
    ~prach_solver();

    int antennas() const;
    //! The rows that an occasion needs: the whole samples in the preamble's duration.
    int length() const;

    /*!
     * \param received rows from the start of an undelayed preamble's prefix. Those after
     *        the first length() are ignored.
     * \param lead     how long before that start the first row is: from 0 to 1 sample
     */
    prach_result detect(const rows_view& received, double lead = 0);

    /*!
     * \brief What a plain correlator sees: a row of powers for each preamble.
     *
     * The columns cut the delays from 0 to the config's max_delay() into equal steps.
     */
    Eigen::MatrixXd delay_profiles(const rows_view& received, double lead = 0);

private:
    struct parts;
    std::unique_ptr<parts> d_parts;
};

} // namespace gr::jadce
