// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/burst_source.h"
#include "model/pilots/pilot_book.h"
#include <gnuradio/jadce/beacon_source.h>
#include <gnuradio/jadce/pilot_source.h>

namespace gr::jadce {
namespace {

template <typename Interface>
std::shared_ptr<Interface>
make_burst_source(const char* name, burst_plan plan, double amplitude)
{
    plan.check(amplitude);
    for (gr_complex& sample : plan.samples) {
        sample *= static_cast<float>(amplitude);
    }
    return gnuradio::make_block_sptr<burst_source<Interface>>(name, std::move(plan));
}

//! One column, as unpacking them all for each transmitter would take N times the memory.
std::vector<gr_complex>
pilot_of_device(const pilot_book& book, const frame_format& format, int device)
{
    Eigen::VectorXcf pilot(book.length());
    for (int sample = 0; sample < book.length(); ++sample) {
        pilot(sample) = static_cast<float>(book.unit()) * book.values().get(sample, device);
    }
    if (format.is_ofdm()) {
        pilot = format.modulate(pilot.cast<std::complex<double>>()).cast<gr_complex>();
    }
    return { pilot.begin(), pilot.end() };
}

} // namespace

beacon_source::sptr beacon_source::make(const frame_format& format,
                                        double amplitude,
                                        std::int64_t frames,
                                        bool continuous)
{
    if (format.beacon_length() == 0) {
        refuse_value("beacon_length", 0, "more for a beacon to be sent");
    }
    return make_burst_source<beacon_source>(
        "beacon_source", { format, format.beacon(), 0, frames, continuous }, amplitude);
}

pilot_source::sptr pilot_source::make(const system_model& model,
                                      const frame_format& format,
                                      int device,
                                      double amplitude,
                                      std::int64_t frames,
                                      bool continuous,
                                      double activity,
                                      std::uint64_t seed)
{
    check_between("device", device, 0, model.devices() - 1);
    check_between("activity", activity, 0.0, 1.0);
    slot_samples(format, model);
    return make_burst_source<pilot_source>("pilot_source",
                                           { format,
                                             pilot_of_device(model.book(), format, device),
                                             format.slot_offset(),
                                             frames,
                                             continuous,
                                             activity,
                                             random_source(seed, device) },
                                           amplitude);
}

} // namespace gr::jadce
