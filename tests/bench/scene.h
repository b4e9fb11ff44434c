// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/pilots.h>
#include <gnuradio/jadce/scene.h>
#include <gnuradio/jadce/system_model.h>
#include <benchmark/benchmark.h>
#include <map>

namespace gr::jadce {

//! A model to time. Its name is its size and its label.
struct timed_scene {
    int length;
    int devices;
    int antennas;
    double activity;
    std::string label{};
    enum { gaussian, qpsk, zadoff_chu } pilots = gaussian;
    bool correlated = true;
    double snr_db = 10;
    int bits = 0;
    propagation air{};

    std::string name() const
    {
        return std::to_string(length) + "x" + std::to_string(devices) + "x" +
               std::to_string(antennas) + label;
    }

    //! A copy with a longer label and one field changed.
    template <typename Field, typename Value>
    timed_scene with(const std::string& more, Field timed_scene::*field, Value value) const
    {
        timed_scene changed = *this;
        changed.label += "/" + more;
        changed.*field = value;
        return changed;
    }

    //! As many active devices among ten times as many.
    timed_scene tenfold() const
    {
        timed_scene more = *this;
        more.devices *= 10;
        more.activity /= 10;
        return more;
    }

    system_model model() const
    {
        const double spread = correlated ? 1 : 0;
        return system_model(
                   pilots == zadoff_chu ? zadoff_chu_pilots(length, devices)
                   : pilots == qpsk     ? qpsk_pilots(length, devices, 0)
                                        : gaussian_pilots(length, devices, 1),
                   bernoulli_gaussian(activity,
                                      exponential_covariance(antennas, 0.7 * spread, 0.6)),
                   gaussian_receiver(exponential_covariance(antennas, 0.4 * spread, -1.1)))
            .with_propagation(air)
            .with_snr_db(snr_db)
            .with_bits(bits);
    }

    //! Large pilots take seconds to draw, and each benchmark is entered many times.
    const system_model& kept_model() const
    {
        static std::map<std::string, system_model> made;
        const auto found = made.find(name());
        return found != made.end() ? found->second
                                   : made.emplace(name(), model()).first->second;
    }
};

inline const std::array<timed_scene, 4> four_sizes{ { { 256, 512, 10, 0.1 },
                                                      { 139, 2000, 4, 0.012 },
                                                      { 100, 2000, 64, 0.015 },
                                                      { 1024, 8192, 16, 0.03 } } };

template <typename Function, typename... Arguments>
auto add_timing(const std::string& name, Function function, const Arguments&... arguments)
{
    return benchmark::RegisterBenchmark(name.c_str(), function, arguments...)
        ->Unit(benchmark::kSecond);
}

void add_frame_timings();
void add_product_timings();

} // namespace gr::jadce
