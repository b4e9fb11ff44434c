// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "blocks/runtime/radio_clock.h"
#include "blocks/runtime/scheduler.h"
#include "phy/prach/standard/waveform.h"
#include "phy/prach/stream/occasion_clock.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/jadce/prach_source.h>
#include <atomic>

namespace gr::jadce {
namespace {

class prach_source_impl final : public prach_source
{
public:
    //! It sends in every `step`th of the clock's occasions, from `first`.
    prach_source_impl(prach::occasion_clock clock,
                      int first,
                      int step,
                      std::int64_t occasions)
        : gr::sync_block("prach_source",
                         io_signature::make(0, 0, 0),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_clock(std::move(clock)),
          d_first(first),
          d_step(step),
          d_occasions(occasions)
    {
        if (occasions < 0) {
            refuse("occasions is ", occasions, ": it must be 0 (endless) or more");
        }
    }

    void set_preamble(int preamble) override
    {
        check_between("preamble", preamble, 0, prach_config::preambles - 1);
        d_preamble = preamble;
    }

    void set_amplitude(double amplitude) override
    {
        check_between("amplitude", amplitude, 0, 1e18);
        d_amplitude = static_cast<float>(amplitude);
    }

    bool start() override
    {
        d_row = d_occasion = 0;
        d_sent = 0;
        d_restarted = d_scheduler.note_start();
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        if (std::exchange(d_restarted, false)) {
            add_item_tag(0, nitems_written(0), pmt::mp(restart_key), pmt::PMT_T);
        }
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const std::int64_t number = d_first + d_step * d_occasion;
        const double lead = d_clock.lead(number);
        const std::int64_t row = d_clock.row(number);
        const bool over = row == prach::occasion_clock::never ||
                          (d_occasions > 0 && d_occasion == d_occasions);
        // The last period is filled, so that a delayed stream still holds its last
        // preamble.
        const std::int64_t wait = row - d_row + (!over && lead > 0 ? 1 : 0);
        if (over && d_occasions > 0 && (wait <= 0 || row == prach::occasion_clock::never)) {
            return WORK_DONE;
        }
        int count = 0;
        if (wait > 0) {
            count = static_cast<int>(std::min<std::int64_t>(wait, noutput_items));
            std::fill_n(out, count, 0);
        } else {
            count =
                send(out, noutput_items, d_clock.kind_of(number), lead > 0 ? 1 - lead : 0);
        }
        d_row += count;
        return count;
    }

private:
    int send(gr_complex* out, int room, std::size_t kind, double late)
    {
        if (d_sent == 0) {
            d_gain = d_amplitude;
            const int preamble = d_preamble;
            if (std::pair(preamble, kind) != d_made ||
                std::abs(late - d_late) > prach::sample_slack) {
                const auto& [config, center] = d_clock.kinds()[kind];
                d_samples = prach::synthesize(
                    config, preamble, d_clock.sample_rate(), center, late);
                d_made = { preamble, kind };
                d_late = late;
            }
        }
        const std::size_t count = std::min<std::size_t>(room, d_samples.size() - d_sent);
        for (std::size_t n = 0; n < count; n++) {
            out[n] = d_gain * d_samples[d_sent++];
        }
        if (d_sent == d_samples.size()) {
            d_sent = 0;
            d_occasion++;
        }
        return static_cast<int>(count);
    }

    const prach::occasion_clock d_clock;
    const int d_first;
    const int d_step;
    const std::int64_t d_occasions;
    std::atomic<int> d_preamble{ 0 };
    std::atomic<float> d_amplitude{ 1 };

    scheduler d_scheduler{ *this };
    bool d_restarted = false; //!< by unlock(), which a detector must be told
    std::int64_t d_row = 0;
    std::int64_t d_occasion = 0;
    std::vector<gr_complex> d_samples;
    std::pair<int, std::size_t> d_made{ -1, 0 }; //!< the preamble and the kind of occasion
    double d_late = 0;                           //!< and how late the first of them is
    float d_gain = 1;
    std::size_t d_sent = 0;
};

} // namespace

prach_source::sptr prach_source::make(const prach_config& config,
                                      double sample_rate,
                                      int preamble,
                                      double start,
                                      double period,
                                      double center,
                                      double amplitude,
                                      std::int64_t occasions)
{
    auto block = gnuradio::make_block_sptr<prach_source_impl>(
        prach::occasion_clock(config, sample_rate, start, period, center), 0, 1, occasions);
    block->set_preamble(preamble);
    block->set_amplitude(amplitude);
    return block;
}

prach_source::sptr prach_source::make(const prach_cell& cell,
                                      double sample_rate,
                                      int preamble,
                                      double start,
                                      double center,
                                      double amplitude,
                                      std::int64_t occasions,
                                      int frequency_index)
{
    check_between("frequency_index", frequency_index, 0, cell.frequency_occasions() - 1);
    auto block = gnuradio::make_block_sptr<prach_source_impl>(
        prach::occasion_clock(cell, sample_rate, start, center),
        frequency_index,
        cell.frequency_occasions(),
        occasions);
    block->set_preamble(preamble);
    block->set_amplitude(amplitude);
    return block;
}

} // namespace gr::jadce
