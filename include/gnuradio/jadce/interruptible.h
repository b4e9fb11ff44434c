// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/api.h>
#include <functional>

namespace gr::jadce {

/*!
 * \brief Lets you abandon any long call that this thread makes while the object lives.
 *
 * The library runs `checkpoint` many times a second. If that throws, the exception leaves
 * the call, and models and solvers stay as they were before it. An empty one does nothing.
 */
class JADCE_API interruptible
{
public:
    explicit interruptible(std::function<void()> checkpoint);
    interruptible(const interruptible&) = delete;
    interruptible(interruptible&&) = delete;
    interruptible& operator=(const interruptible&) = delete;
    interruptible& operator=(interruptible&&) = delete;
    ~interruptible();

    //! Runs this thread's checkpoints. Call it in a long function of your own.
    static void check();

private:
    friend void allow_interrupt();

    std::function<void()> d_checkpoint;
    interruptible* d_outer;
    bool d_armed;
};

} // namespace gr::jadce
