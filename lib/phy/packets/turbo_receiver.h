// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/bursts/burst_decoder.h"
#include "phy/bursts/burst_detector.h"
#include "phy/bursts/burst_estimator.h"
#include "phy/packets/pilot_scan.h"
#include "phy/packets/slot_grid.h"
#include <deque>

namespace gr::jadce {

//! Runs scan, estimator, detector and decoder in rounds on one slot. It keeps nothing but
//! storage from slot to slot.
class turbo_receiver
{
    const std::shared_ptr<const grid_columns> d_wide_book;

public:
    //! Spreading times antennas, beyond which LMMSE would take seconds a round.
    static constexpr int most_lmmse_dimensions = 256;

    //! The model outlives this.
    turbo_receiver(const packet_format& link,
                   const system_model& model,
                   cancellation feedback);

    //! Returns false if it reached its bound on work, which is `share` of the usual one.
    bool run(const rows_view& slot, double share);
    //! The power of the noise and of all that was not heard, in the grid's units.
    double noise() const;

    const burst_map map;
    slot_grid grid;
    burst_estimator estimator;
    std::vector<burst*> bursts; //!< that were heard

private:
    double dimensions() const { return map.spreading * grid.residual.cols(); }
    double load() const { return static_cast<double>(d_open.size()) / dimensions(); }

    bool spend(double work);
    double fit_work(int symbols) const;
    double decoding_work(double count) const;
    double lmmse_work(double count) const;
    double usual_work() const;

    void weigh();
    double pilot_disturbance() const;
    void refit(burst& one);
    void release(burst& one);
    bool admit(int device, const delay_cfo& at);
    bool make_way(int device, bool stalled);
    int scan(pilot_scan& pilots);
    void sweep();
    void settle();
    bool wants_lmmse(bool matched_filters_failed) const;
    bool detect_and_decode(bool by_lmmse);
    void forget_sure_symbols();
    void iterate();
    void drop_unsure();
    void merge_echoes();

    const cancellation d_feedback;
    const int d_devices;
    pilot_scan d_scan;
    pilot_scan d_last_scan;
    matched_filter d_matched;
    lmmse_detector d_lmmse;
    burst_decoder d_decoder;

    std::deque<burst> d_storage;
    std::vector<burst*> d_spare;
    std::vector<burst*> d_open; //!< not decoded yet, strongest first
    double d_work_left = 0;
    double d_scanned_disturbance = 0; //!< after the last scan
    planes d_scratch;
};

} // namespace gr::jadce
