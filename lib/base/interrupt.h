// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::jadce {

//! Runs the checkpoints of this thread's `interruptible` objects, and so may throw.
void allow_interrupt();

//! The same, once the calls have added up to a millisecond or so of multiply-adds.
void allow_interrupt_after(double work);

} // namespace gr::jadce
