// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "whole.h"
#include <gnuradio/jadce/interruptible.h>
#include <chrono>

// A call that may take long, or wait for one that does, must go through these. The other
// call takes the GIL to look for Ctrl-C.

namespace gr::jadce::python {

//! Raises a pending Ctrl-C. It looks seldom, as taking the GIL may wait for other threads.
inline std::function<void()> signal_check()
{
    using clock = std::chrono::steady_clock;
    return [last = clock::now()]() mutable {
        if (clock::now() - last > std::chrono::milliseconds(50)) {
            const pybind11::gil_scoped_acquire acquired;
            if (PyErr_CheckSignals() != 0) {
                throw pybind11::error_already_set();
            }
            last = clock::now();
        }
    };
}

//! Runs `work`, which must not touch Python objects, while other Python threads go on.
template <typename Work>
auto without_gil(const Work& work)
{
    const pybind11::gil_scoped_release released;
    const interruptible scope(signal_check());
    return work();
}

template <typename Type>
using accepted = std::conditional_t<std::is_integral_v<Type> && !std::is_same_v<Type, bool>,
                                    whole<Type>,
                                    Type>;

//! A function of the library, to be called without the GIL and with whole floats.
template <typename Result, typename... Arguments>
auto released(Result (*function)(Arguments...))
{
    return [function](accepted<Arguments>... arguments) {
        return without_gil([&] { return function(arguments...); });
    };
}

template <typename Result, typename Owner, typename... Arguments>
auto released(Result (Owner::*method)(Arguments...))
{
    return [method](Owner& self, accepted<Arguments>... arguments) {
        return without_gil([&] { return (self.*method)(arguments...); });
    };
}

template <typename Result, typename Owner, typename... Arguments>
auto released(Result (Owner::*method)(Arguments...) const)
{
    return [method](const Owner& self, accepted<Arguments>... arguments) {
        return without_gil([&] { return (self.*method)(arguments...); });
    };
}

} // namespace gr::jadce::python
