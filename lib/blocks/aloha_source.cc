// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "blocks/runtime/pdu_queue.h"
#include "blocks/runtime/scheduler.h"
#include "phy/aloha/aloha_layout.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/jadce/aloha_source.h>
#include <thread>
#include <utility>

namespace gr::jadce {
namespace {

// Zeros on each side of a tagged burst, in which a radio's amplifier and filters settle.
constexpr int settling_samples = 128;
// The sink of gr-soapy 3.10.5 begins with an unset count of a burst's samples, and then
// drops all that it first sees. So it is primed with a burst of one zero, and given time to
// take that.
constexpr const char* soapy_sink_name = "sink";
constexpr int most_priming_ms = 1000;

class aloha_source_impl final : public aloha_source
{
public:
    aloha_source_impl(const aloha_format& link,
                      int device,
                      double amplitude,
                      bool continuous,
                      double radio_rate,
                      int counter,
                      int queue)
        : gr::sync_block("aloha_source",
                         io_signature::make(0, 0, 0),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_link(link),
          d_device(device),
          d_amplitude(static_cast<float>(amplitude)),
          d_continuous(continuous),
          d_radio_rate(radio_rate),
          d_counter(counter),
          d_queue(*this, d_logger, link.payload_bytes(), queue)
    {
        set_msg_handler(pdu_queue::port(),
                        [this](const pmt::pmt_t& pdu) { d_queue.take(pdu); });
    }

    std::uint64_t sent() const override { return d_queue.sent(); }
    std::uint64_t refused() const override { return d_queue.refused(); }
    std::uint64_t waiting() const override { return d_queue.waiting(); }

    bool start() override
    {
        const std::vector<gr::block_sptr> readers = scheduler(*this).readers();
        d_must_prime = !d_continuous &&
                       std::any_of(readers.begin(), readers.end(), [](const auto& one) {
                           return one->name() == soapy_sink_name;
                       });
        return true;
    }

    bool stop() override
    {
        // A burst that this cuts is sent again, whole, after the next start().
        d_done = 0;
        d_queue.warn_of_waiting();
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        auto* const out = static_cast<gr_complex*>(output_items[0]);
        // The word that the PDUs have ended may have overtaken the last of them.
        while (const pmt::pmt_t pdu = delete_head_nowait(pdu_queue::port())) {
            d_queue.take(pdu);
        }
        if (d_queue.empty()) {
            const int zeros = d_continuous && !finished() ? noutput_items : 0;
            std::fill_n(out, zeros, 0);
            return zeros;
        }
        if (std::exchange(d_must_prime, false)) {
            *out = 0;
            tag(0, "packet_len", pmt::from_long(1));
            d_is_priming = true;
            return 1;
        }
        for (int left = std::exchange(d_is_priming, false) ? most_priming_ms : 0;
             left > 0 && scheduler(*this).unread(0) > 0;
             --left) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
        if (d_done == 0) {
            begin_burst();
        }
        const auto count = static_cast<int>(
            std::min<Eigen::Index>(noutput_items, d_burst.size() - d_done));
        std::copy_n(&d_burst(d_done), count, out);
        d_done = (d_done + count) % d_burst.size();
        if (d_done == 0) {
            tag(count - 1, "tx_eob", pmt::PMT_T);
            d_queue.pop();
            d_counter = (d_counter + 1) % aloha::counters;
        }
        return count;
    }

private:
    void tag(int item, const char* key, const pmt::pmt_t& value)
    {
        if (!d_continuous) {
            add_item_tag(0, nitems_written(0) + item, pmt::mp(key), value);
        }
    }

    void begin_burst()
    {
        const Eigen::VectorXcf own =
            d_link.waveform(d_device, d_queue.front(), d_counter, d_radio_rate);
        const Eigen::Index zeros = d_continuous ? 0 : settling_samples;
        d_burst.setZero(own.size() + 2 * zeros);
        d_burst.segment(zeros, own.size()) = d_amplitude * own;
        tag(0, "tx_sob", pmt::PMT_T);
        tag(0, "packet_len", pmt::from_long(d_burst.size()));
    }

    const aloha_format d_link;
    const int d_device;
    const float d_amplitude;
    const bool d_continuous;
    const double d_radio_rate;
    int d_counter;
    pdu_queue d_queue;
    Eigen::VectorXcf d_burst;
    Eigen::Index d_done = 0;
    bool d_must_prime = false;
    bool d_is_priming = false;
};

} // namespace

aloha_source::sptr aloha_source::make(const aloha_format& link,
                                      int device,
                                      double amplitude,
                                      bool continuous,
                                      double radio_rate,
                                      int counter,
                                      int queue)
{
    check_between("amplitude", amplitude, 0.0, 1e18);
    link.waveform(device, {}, counter, radio_rate); // which checks the others
    return gnuradio::make_block_sptr<aloha_source_impl>(
        link, device, amplitude, continuous, radio_rate, counter, queue);
}

} // namespace gr::jadce
