// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"
#include <gnuradio/jadce/system_model.h>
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
        without_gil([&] {
            const std::lock_guard lock(d_mutex);
            const std::unique_lock alone(d_busy, std::try_to_lock);
            if (!alone) {
                throw std::runtime_error(
                    "a signal handler may not change a solver mid-frame");
            }
            work(d_solver);
        });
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

} // namespace gr::jadce::python
