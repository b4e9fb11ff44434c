// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_cell.h>
#include <gnuradio/jadce/timing_finding.h>
#include <memory>

namespace gr::jadce {

enum class prach_status {
    converged, //!< no further path would make the occasion likelier
    //! It may miss some: the band holds more than the search can tell apart, or the search
    //! reached its bound on paths or work.
    crowded,
    silent,        //!< every sample is zero
    invalid_input, //!< a sample is NaN, infinite or too large
    incomplete     //!< the samples end within it
};

//! The name of the enumerator.
JADCE_API std::string to_string(prach_status status);

//! What one occasion holds. The four lists have an entry for each preamble found.
struct prach_result {
    std::vector<int> preambles; //!< from 0 to 63, rising
    std::vector<double>
        delays; //!< of the first path, in seconds. An early one's is negative.
    //! The delay as T_A of TS 38.213, 4.2, at the config's carrier_spacing(). It is never
    //! negative.
    std::vector<int> timing_advances;
    std::vector<double> powers; //!< the mean square of its samples at an antenna
    double noise = 0;           //!< likewise, of the noise in the preamble's band
    prach_status status = prach_status::converged;
    //! The whole subcarriers, in Hz, by which the band's edges lay above their place. The
    //! preambles were read there.
    double carrier_error = 0;

    // What only a prach_receiver knows.
    double clock_error = 0; //!< see prach_drift
    std::optional<prach_occasion> occasion = std::nullopt;

    std::vector<timing_finding> findings = {}; //!< the faults that the occasion shows
    //! Why these preambles may be wrong or too few, and what mends that. Or empty.
    std::string advice = {};
};

//! What a base station may leave out of the search.
struct prach_limits {
    //! The preambles to report. Only their roots are searched.
    int first_preamble = 0;
    int last_preamble = prach_config::preambles - 1;
    //! The bound on an occasion's work, as a multiple of the usual one of about a second.
    double max_work = 1;
    //! msg1-FDM. With more than 1, the band's mirror image may be another occasion, and is
    //! not searched for swapped I and Q. A cell sets it by itself.
    int frequency_occasions = 1;
};

//! An occasion after the FFT: a row for each subcarrier, and a column for each antenna.
using prach_subcarriers = Eigen::Ref<const Eigen::MatrixXcf>;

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
    //! The seconds by which a preamble may be early. NR's N_TA,offset is up to this.
    static constexpr double earliest = 20.4e-6;

    /*!
     * \param sample_rate      any that covers the preamble's subcarriers, or 0 for a solver
     *        that is given only subcarriers
     * \param center           the frequency of the middle subcarrier in the samples, in Hz
     * \param false_alarm_rate the share of empty occasions in which a preamble is found
     */
    prach_solver(const prach_config& config,
                 double sample_rate,
                 int antennas = 1,
                 double center = 0,
                 double false_alarm_rate = default_false_alarm_rate,
                 const prach_limits& limits = {});
    prach_solver(prach_solver&& other) noexcept;
    prach_solver& operator=(prach_solver&& other) noexcept;
    ~prach_solver();

    int antennas() const;
    //! The rows that an occasion needs: the whole samples in the preamble's duration.
    int length() const;

    /*!
     * \param received rows that cover an undelayed preamble. Those after it are ignored.
     * \param lead     the samples from the first row to the start of its prefix, which need
     *        not be whole. Rows from `earliest` before it help to find early preambles.
     */
    prach_result detect(const rows_view& received, double lead = 0);

    /*!
     * \param subcarriers from the lowest up, in the phases of the config's sequence(): one
     *        symbol, or each repeat below the one before
     * \param noise       the usual mean square of their noise, or 0 if it is not known. It
     *        serves only to tell an overload from an empty occasion.
     */
    prach_result detect_subcarriers(const prach_subcarriers& subcarriers, double noise = 0);

    //! What detect() makes of the rows, as one symbol or a few. Repeats that stay in phase
    //! are averaged.
    Eigen::MatrixXcf subcarriers(const rows_view& received, double lead = 0);

    /*!
     * \brief What a plain correlator sees: a row of powers for each preamble.
     *
     * The columns cut the delays from 0 to the config's max_delay() into equal steps.
     */
    Eigen::MatrixXd delay_profiles(const rows_view& received, double lead = 0);
    Eigen::MatrixXd subcarrier_profiles(const prach_subcarriers& subcarriers);

private:
    struct parts;
    std::unique_ptr<parts> d_parts;
};

} // namespace gr::jadce
