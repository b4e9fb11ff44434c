// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <algorithm>
#include <deque>

namespace gr::jadce {

using matrix_map = Eigen::Map<matrix>;

//! Makes room for a block of this size, and keeps the entries. It never shrinks.
inline void reserve(matrix& kept, Eigen::Index rows, Eigen::Index cols)
{
    const auto enough = [](Eigen::Index has, Eigen::Index needs) {
        return needs > has ? needs + needs / 4 : has;
    };
    if (rows > kept.rows() || cols > kept.cols()) {
        kept.conservativeResize(enough(kept.rows(), rows), enough(kept.cols(), cols));
    }
}

//! Temporary matrices on a stack that the thread keeps, so that a frame allocates none.
//! They last as long as this object. Only the newest one of a thread may hand out more.
class workspace
{
public:
    workspace() : d_stack(stack()), d_mark(d_stack.used) {}
    ~workspace() { d_stack.used = d_mark; }
    workspace(const workspace&) = delete;
    workspace(workspace&&) = delete;
    workspace& operator=(const workspace&) = delete;
    workspace& operator=(workspace&&) = delete;

    //! With any entries.
    matrix_map take(Eigen::Index rows, Eigen::Index cols)
    {
        if (d_stack.used == d_stack.slots.size()) {
            d_stack.slots.emplace_back();
        }
        Eigen::VectorXcd& slot = d_stack.slots[d_stack.used++];
        if (slot.size() < rows * cols) {
            slot.resize(std::max(rows * cols, slot.size() * 3 / 2));
        }
        return { slot.data(), rows, cols };
    }

    matrix_map zeros(Eigen::Index rows, Eigen::Index cols)
    {
        return take(rows, cols).setZero();
    }

    matrix_map copy(const Eigen::Ref<const matrix>& of)
    {
        return take(of.rows(), of.cols()) = of;
    }

private:
    struct slot_stack {
        std::deque<Eigen::VectorXcd> slots;
        std::size_t used = 0;
    };

    static slot_stack& stack()
    {
        thread_local slot_stack kept;
        return kept;
    }

    slot_stack& d_stack;
    std::size_t d_mark;
};

} // namespace gr::jadce
