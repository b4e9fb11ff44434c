// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/packets/turbo_receiver.h"
#include "base/interrupt.h"
#include <algorithm>
#include <utility>

namespace gr::jadce {
namespace {

//! Every threshold of the schedule. They were set on 40 devices at -6 and -9 dB and on 80
//! to 88 at 0 dB. A load is in bursts for each dimension of a symbol: spreading times
//! antennas.
constexpr struct {
    // In nats. A pilot enters on this evidence, stays on less, and is reported undecoded
    // on this much more than the log of the devices. A second sender under one number
    // enters on as much. Noise needs 10, and the rest is for leakage, which is alike at all
    // antennas.
    double entry = 5;
    double stay = 3;
    double sure = 18;
    int most_refused = 6; // in a row, after which the scan's weaker peaks are noise too
    double most_load = 4; // no slot above 2.8 decodes
    int most_namesakes = 3;

    // A scan can find more once what hides a pilot has fallen to this share. After a stall
    // it needs less, and also looks beyond the stated delays.
    double scan_fall = 0.8;
    double last_scan_fall = 0.97;
    // Above this load, detection waits while a scan still adds this share to the bursts.
    double heavy_load = 1.3;
    double unsettled_share = 0.25;
    // A packet's channel is left alone until a fit would have this many times the SNR.
    double refit_gain = 1.8;
    double last_refit_gain = 1.2;
    int last_sweeps = 3;
    int baseline_sweeps = 4; // on the pilots alone, which is all that a baseline has

    // Matched filters fail above this load. Below, LMMSE takes over once they stall, if
    // the open bursts are this share of the residual.
    double matched_load = 1.7;
    double interference_share = 0.15;
    double sure_variance = 0.1; // below which a burst should have passed its CRC
    // A round is idle unless a packet passes or the open bursts' variance falls to this.
    double progress = 0.98;
    int most_idle = 4;

    // The usual bound on work is so many rounds at this load. 80 devices take about 12.
    double bound_rounds = 24;
    double bound_load = 2.5;
    double least_bound_bursts = 16;
} schedule;

double uncertainty_of(const std::vector<burst*>& all)
{
    double sum = 0;
    for (const burst* one : all) {
        sum += one->power * one->variance;
    }
    return sum;
}

//! The pilots at any delay that leaves most of a symbol whole.
std::shared_ptr<const grid_columns> widened(const packet_format& link,
                                            const system_model& model)
{
    const double prefix = std::max(link.ofdm().prefix, 2) / link.sample_rate();
    propagation wide = model.propagation();
    wide.min_delay = std::min(wide.min_delay, -prefix / 2);
    wide.max_delay = std::max(wide.max_delay, prefix);
    return grid_columns::of(model.columns().shared_pilots(), wide);
}

} // namespace

turbo_receiver::turbo_receiver(const packet_format& link,
                               const system_model& model,
                               cancellation feedback)
    : d_wide_book(widened(link, model)),
      map(link),
      grid(link, map, model.propagation()),
      estimator(map, link.sample_rate(), d_wide_book->response()),
      d_feedback(feedback),
      d_devices(link.devices()),
      d_scan(map, model.columns()),
      d_last_scan(map, *d_wide_book),
      d_matched(map),
      d_lmmse(map),
      d_decoder(link.payload_bytes())
{
}

bool turbo_receiver::spend(double work)
{
    allow_interrupt_after(work);
    d_work_left -= work;
    return d_work_left > 0;
}

// Work is counted in multiply-adds, or their worth in time.
double turbo_receiver::fit_work(int symbols) const
{
    return 6.0 * map.pitch * grid.residual.cols() * (symbols + estimator.modes());
}

double turbo_receiver::decoding_work(double count) const
{
    return map.symbols * 3000 * std::ceil(count / burst_decoder::batch_size) +
           count * (4.0 * map.rows() * grid.residual.cols() + map.symbols * 200.0);
}

double turbo_receiver::lmmse_work(double count) const
{
    return map.symbols * dimensions() * (dimensions() + 8) * (count + dimensions() / 3);
}

double turbo_receiver::usual_work() const
{
    const double count =
        std::max(std::min<double>(schedule.bound_load * dimensions(), d_devices),
                 schedule.least_bound_bursts);
    return schedule.bound_rounds *
           (d_scan.work() * grid.residual.cols() + count * fit_work(map.length) +
            decoding_work(count) +
            (dimensions() <= most_lmmse_dimensions ? lmmse_work(count) : 0));
}

void turbo_receiver::weigh() { grid.weigh(map, bursts); }

//! The noise and the channels' errors, in which a new pilot must be found.
double turbo_receiver::pilot_disturbance() const
{
    return 1 / (map.of_pilots(grid.noise) + map.of_pilots(grid.errors)).inverse().mean();
}

void turbo_receiver::refit(burst& one)
{
    spend(fit_work(one.end - one.first));
    estimator.refit(one, grid.residual, grid.weights);
}

void turbo_receiver::release(burst& one)
{
    one.add_to(map, grid.residual, 1);
    bursts.erase(std::find(bursts.begin(), bursts.end(), &one));
    d_spare.push_back(&one);
}

//! Fits a device that the scan has found, and keeps it if the fit bears that out.
bool turbo_receiver::admit(int device, const delay_cfo& at)
{
    if (d_spare.empty()) {
        d_spare.push_back(&d_storage.emplace_back());
    }
    burst& one = *bursts.emplace_back(d_spare.back());
    d_spare.pop_back();
    one.start(map, device, grid.residual.cols());
    one.delay = at(delay_axis);
    one.cfo = estimator.cfo_of(at(cfo_axis));
    one.rotate(map);
    refit(one);
    // A false namesake would learn the packet's symbols, and take a share of its channel.
    const bool has_namesake =
        std::any_of(bursts.begin(), bursts.end() - 1, [&](const burst* other) {
            return other->device == device;
        });
    if (one.evidence <
        (has_namesake ? std::log(d_devices) + schedule.sure : schedule.entry)) {
        release(one);
        return false;
    }
    weigh();
    return true;
}

//! Whether a device that the scan has found may enter. After a stall, a packet's channel
//! has settled, and what still shows under its number is another sender. An open burst that
//! still shows then was fitted at a side lobe, and goes.
bool turbo_receiver::make_way(int device, bool stalled)
{
    int packets = 0;
    burst* open = nullptr;
    for (burst* other : bursts) {
        packets += other->device == device && other->payload ? 1 : 0;
        open = other->device == device && !other->payload ? other : open;
    }
    if (open != nullptr && stalled) {
        release(*std::exchange(open, nullptr));
    }
    return open == nullptr && packets < (stalled ? schedule.most_namesakes : 1);
}

//! Admits the devices whose pilots the residual holds, strongest first. Returns how many.
int turbo_receiver::scan(pilot_scan& pilots)
{
    const auto has_room = [&] {
        return static_cast<double>(bursts.size()) <
                   schedule.most_load * std::max(dimensions(), 4.0) &&
               d_work_left > 0;
    };
    int admitted = 0;
    if (has_room() && spend(pilots.work() * grid.residual.cols())) {
        int refused = 0;
        for (const int device : pilots.run(grid.residual, grid.powers.inverse())) {
            if (refused < schedule.most_refused && has_room() &&
                make_way(device, &pilots == &d_last_scan)) {
                refused = admit(device, pilots.locate(device)) ? 0 : refused + 1;
                admitted += refused == 0 ? 1 : 0;
            }
        }
    }
    d_scanned_disturbance = std::min(d_scanned_disturbance, pilot_disturbance());
    return admitted;
}

//! Refits the open bursts, and the packets whose fit would gain enough.
void turbo_receiver::sweep()
{
    // The noise changes little with each fit.
    constexpr int fits_a_weighing = 8;
    std::sort(bursts.begin(), bursts.end(), [](const burst* a, const burst* b) {
        return std::pair(a->power, a->device) > std::pair(b->power, b->device);
    });
    d_open.clear();
    for (std::size_t i = 0, fitted = 0; i < bursts.size();) {
        burst& one = *bursts[i];
        if (d_work_left > 0 &&
            (!one.payload || grid.weights.sum() > schedule.refit_gain * one.gain)) {
            refit(one);
            if (++fitted % fits_a_weighing == 0) {
                weigh();
            }
        }
        if (!one.payload && one.evidence < schedule.stay) {
            release(one);
            continue;
        }
        if (!one.payload) {
            d_open.push_back(&one);
        }
        ++i;
    }
    weigh();
}

//! Refits the packets until their channels rest.
void turbo_receiver::settle()
{
    for (int left = schedule.last_sweeps; left > 0; --left) {
        for (burst* one : bursts) {
            if (one->payload && grid.weights.sum() > schedule.last_refit_gain * one->gain) {
                refit(*one);
            }
        }
        weigh();
    }
}

//! Returns true if a packet passed its CRC. Each batch of matched filters already gains
//! from what the batches before it have cancelled.
bool turbo_receiver::detect_and_decode(bool by_lmmse)
{
    const auto count = static_cast<int>(d_open.size());
    if (by_lmmse && spend(lmmse_work(count))) {
        grid.weigh_beside(map, uncertainty_of(d_open), 0);
        d_lmmse.detect(d_open, grid.residual, grid.weights);
    }
    bool passed = false;
    for (int first = 0; first < count && d_work_left > 0;
         first += burst_decoder::batch_size) {
        const int size = std::min(burst_decoder::batch_size, count - first);
        spend(decoding_work(size));
        for (int i = first; i < first + size && !by_lmmse; ++i) {
            burst& one = *d_open[i];
            // An error of the CFO turns all dimensions alike, and so does not average out.
            grid.weigh_beside(
                map, one.power * one.variance, one.cfo_error * one.power * dimensions());
            d_matched.detect(one, grid.residual, grid.weights);
        }
        d_decoder.run(&d_open[first], size);
        for (int i = 0; i < size; ++i) {
            burst& one = *d_open[first + i];
            if (d_decoder.read_packet(i, one)) {
                passed = true;
                one.gain = 0;
            } else if (d_feedback == cancellation::soft_symbols) {
                d_decoder.soften(i, one);
            } else {
                continue;
            }
            one.cancel_symbols(map, grid.residual, d_scratch);
        }
        weigh();
    }
    return passed;
}

bool turbo_receiver::wants_lmmse(bool matched_filters_failed) const
{
    if (d_feedback != cancellation::soft_symbols) {
        return true;
    }
    double power = 0;
    for (const burst* one : d_open) {
        power += one->power;
    }
    return dimensions() <= most_lmmse_dimensions && d_open.size() > 1 &&
           power > schedule.interference_share * grid.powers.mean() &&
           (matched_filters_failed || load() > schedule.matched_load);
}

//! Matched filters are sure and wrong where two bursts share their chips and directions.
//! LMMSE would believe them.
void turbo_receiver::forget_sure_symbols()
{
    for (burst* one : d_open) {
        if (one->variance < schedule.sure_variance) {
            one->forget_symbols(map);
            one->cancel_symbols(map, grid.residual, d_scratch);
        }
    }
    weigh();
}

void turbo_receiver::iterate()
{
    const bool soft = d_feedback == cancellation::soft_symbols;
    bool used_lmmse = false;
    bool unsettled = true;
    bool stalled = false;
    bool scanned_widely = false;
    double least_uncertainty = HUGE_VAL;
    for (int idle = 0; spend(grid.whitening_work());) {
        grid.whiten(bursts);
        weigh();
        const double fall = pilot_disturbance() / d_scanned_disturbance;
        int admitted = 0;
        if (stalled &&
            (!std::exchange(scanned_widely, true) || fall < schedule.last_scan_fall)) {
            settle();
            admitted = scan(d_last_scan);
        } else if (unsettled || fall < schedule.scan_fall) {
            admitted = scan(d_scan);
        }
        if (stalled && admitted == 0) {
            return;
        }
        for (int left = soft ? 1 : schedule.baseline_sweeps; left > 0; --left) {
            sweep();
        }
        idle = stalled ? 0 : idle;
        stalled = d_open.empty();
        unsettled =
            (!soft || load() > schedule.heavy_load) && !stalled &&
            admitted > schedule.unsettled_share * static_cast<double>(d_open.size());
        if (stalled || unsettled) {
            continue;
        }

        const bool by_lmmse = wants_lmmse(used_lmmse || idle > 0);
        if (by_lmmse && !std::exchange(used_lmmse, true)) {
            forget_sure_symbols();
            least_uncertainty = HUGE_VAL;
        }
        const bool passed = detect_and_decode(by_lmmse);
        if (d_feedback == cancellation::none) {
            return;
        }
        const double uncertainty = uncertainty_of(d_open);
        idle = passed || (soft && uncertainty < schedule.progress * least_uncertainty)
                   ? 0
                   : idle + 1;
        least_uncertainty =
            passed || admitted > 0 ? uncertainty : std::min(least_uncertainty, uncertainty);
        stalled = idle >= (soft ? schedule.most_idle : 1);
    }
}

//! Paths far from the model's are fitted as a second burst with the same payload. The
//! stronger comes first, and takes the other's channel.
void turbo_receiver::merge_echoes()
{
    for (auto next = bursts.begin(); next != bursts.end();) {
        const burst& echo = **next;
        const auto first = std::find_if(bursts.begin(), next, [&](const burst* other) {
            return other->device == echo.device && echo.payload &&
                   other->payload == echo.payload;
        });
        if (first == next) {
            ++next;
            continue;
        }
        burst& one = **first;
        blend(1, one.channel, 1, echo.channel, one.channel);
        one.power =
            energies(one.channel).head(grid.residual.cols()).mean() / map.width + one.error;
        next = bursts.erase(next);
    }
}

//! Drops the open bursts whose pilots do not bear them out.
void turbo_receiver::drop_unsure()
{
    d_open.clear();
    std::copy_if(bursts.begin(),
                 bursts.end(),
                 std::back_inserter(d_open),
                 [](const burst* one) { return !one->payload; });
    for (burst* one : d_open) {
        if (estimator.pilot_evidence(*one, grid.residual, grid.weights) <
            std::log(d_devices) + schedule.sure) {
            release(*one);
        }
    }
    weigh();
}

bool turbo_receiver::run(const rows_view& slot, double share)
{
    d_spare.clear();
    for (burst& one : d_storage) {
        d_spare.push_back(&one);
    }
    bursts.clear();
    d_open.clear();
    grid.load(slot);
    if (grid.residual.cols() == 0) {
        return true;
    }
    d_scanned_disturbance = HUGE_VAL;
    d_work_left = share * usual_work();
    iterate();
    const bool finished = d_work_left > 0;

    weigh();
    drop_unsure();
    settle();
    merge_echoes();
    return finished;
}

double turbo_receiver::noise() const
{
    const bool all_read = std::all_of(bursts.begin(), bursts.end(), [](const burst* one) {
        return one->payload.has_value();
    });
    return all_read ? grid.noise.mean() : map.of_pilots(grid.noise).mean();
}

} // namespace gr::jadce
