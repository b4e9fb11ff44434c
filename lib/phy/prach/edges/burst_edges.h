// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prach/search/arrivals.h"
#include <array>
#include <optional>

namespace gr::jadce::prach {

/*!
 * Tells an early preamble from its late neighbour, by where its burst starts and ends.
 *
 * The two are the same in the demodulator's window. So each burst is rebuilt over the head
 * and the tail of the occasion, and tried there with the start that each reading gives it.
 * That is done on cells: the means of the samples over one sample of the sequence.
 */
class burst_edges
{
public:
    //! The zones outlive this. `runs` are the demodulator's.
    burst_edges(const prach_config& config,
                const zone_map& zones,
                double sample_rate,
                double center,
                int runs);

    /*!
     * Changes the readings that the edges speak against.
     *
     * \param received up to the end of the occasion, which starts `lead` samples into it
     * \param branches the antenna and run of each column of the gains, as the demodulator
     *        counts them
     * \param carrier_error in subcarriers
     * \param audits look at the edges even if no reading is in doubt
     */
    void settle(const rows_view& received,
                double lead,
                const std::vector<int>& branches,
                int carrier_error,
                bool audits,
                arrivals& found);
    //! Whether the strongest burst lies where no reading has it, if the edges were looked
    //! at. A wrong time or frequency turns a preamble into another that fits as well, but
    //! for this.
    std::optional<bool> is_misplaced() const { return d_is_misplaced; }
    //! The samples of the sequence at the end of that occasion that are far louder than its
    //! start, or 0. They hold an early burst of the next occasion.
    int intrusion() const { return d_intrusion; }

private:
    //! The head or the tail. Cell n lies from first + n samples of the sequence on.
    struct stretch {
        explicit stretch(bool head) : is_head(head) {}

        bool is_head;
        int first = 0;
        int count = 0;
        Eigen::ArrayXXcf rest;   //!< cells x antennas: what the bursts leave
        Eigen::ArrayXXcf bursts; //!< each of those in turn, as if it had no edges
        //! Over the cells before each: a burst's product with the rest, and its energy.
        std::vector<std::complex<float>> products;
        std::vector<float> energies;

        auto burst(int index)
        {
            return bursts.middleCols(index * rest.cols(), rest.cols());
        }
    };
    //! How a burst has been taken out of a stretch.
    struct placement {
        int first = 0;
        int count = 0;
        std::complex<float> gain = 0;
        double explained = 0;
    };

    void gather(const rows_view& received, double lead, double scale, stretch& part);
    int find_intrusion() const;
    void rebuild(const arrivals& found,
                 const std::vector<int>& branches,
                 int carrier_error,
                 double scale,
                 stretch& part);
    const Eigen::ArrayXXcf& waveform(int root);
    placement place(const stretch& part, double delay) const;
    double evidence(int burst, double standing, double other);
    reading choose(int burst, const arrival& own);
    bool refutes(int burst, double from, int cells, bool is_expected);
    bool audit(int burst, const arrivals& found);

    const zone_map& d_zones;
    // In samples of the sequence.
    double d_prefix;
    double d_duration;
    double d_cell_rows; //!< the samples in a cell
    int d_runs;
    double d_turn; //!< of the center, in cycles a sample
    int d_intrusion = 0;
    std::optional<bool> d_is_misplaced;

    std::vector<Eigen::ArrayXXcf> d_waveforms; //!< of each root, once it is needed
    std::array<stretch, 2> d_parts{ stretch(true), stretch(false) };
    std::vector<std::array<placement, 2>> d_placed;
    std::vector<reading> d_readings;
    std::vector<reading> d_chosen;
    std::vector<int> d_order;
    Eigen::ArrayXcf d_mixer;
    Eigen::ArrayXcf d_path;
};

} // namespace gr::jadce::prach
