// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"
#include <gnuradio/jadce/system_model.h>
#include <chrono>
#include <functional>
#include <mutex>
#include <utility>

namespace gr::jadce::python {

//! Lets Python threads take turns at one solver, without holding the GIL.
template <typename Solver>
class shared
{
public:
    template <typename... Arguments>
    explicit shared(const Arguments&... arguments) : d_solver(arguments...)
    {
    }

    system_model model()
    {
        return without_gil([&] {
            const std::lock_guard lock(d_mutex);
            return d_solver.model();
        });
    }

    auto options()
    {
        return without_gil([&] {
            const std::lock_guard lock(d_mutex);
            return d_solver.options();
        });
    }

    void use(const std::function<void(Solver&)>& work)
    {
        const py::gil_scoped_release released;
        const std::lock_guard lock(d_mutex);
        const std::unique_lock alone(d_busy, std::try_to_lock);
        if (!alone) {
            throw std::runtime_error("a signal handler may not change a solver mid-frame");
        }
        work(d_solver);
    }

private:
    //! Held by a call that changes the solver.
    struct busy_flag {
        bool try_lock() { return !std::exchange(held, true); }
        void unlock() { held = false; }
        bool held = false;
    };

    Solver d_solver;
    //! Recursive, as a signal handler runs mid-frame and may read the learned model.
    std::recursive_mutex d_mutex;
    busy_flag d_busy;
};

//! Raises a pending Ctrl-C. It looks seldom, as taking the GIL may wait for other threads.
inline std::function<void()> interrupt_check()
{
    using clock = std::chrono::steady_clock;
    return [last = clock::now()]() mutable {
        if (clock::now() - last > std::chrono::milliseconds(50)) {
            const py::gil_scoped_acquire acquired;
            if (PyErr_CheckSignals() != 0) {
                throw py::error_already_set();
            }
            last = clock::now();
        }
    };
}

} // namespace gr::jadce::python
