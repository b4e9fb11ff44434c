// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/system_model.h>
#include <cstdint>
#include <deque>
#include <optional>

// Tags must survive serialization, so they hold no pointers. They hold stamps: readings of
// a logical clock that orders changes of settings against frames, within one process.

namespace gr::jadce {

//! The last stamp given out.
std::uint64_t current_stamp();
//! A stamp later than all before.
std::uint64_t next_stamp();
//! False for a stamp from another process, which says nothing here.
bool is_local_stamp(std::uint64_t stamp);

//! Keeps the latest learned models where a monitor can find them by their stamps.
class model_shelf
{
public:
    model_shelf() = default;
    model_shelf(const model_shelf&) = delete;
    model_shelf(model_shelf&&) = delete;
    model_shelf& operator=(const model_shelf&) = delete;
    model_shelf& operator=(model_shelf&&) = delete;
    ~model_shelf();

    std::uint64_t put(const system_model& model);
    //! Searches every shelf. Empty if the model has made room for later ones.
    static std::optional<system_model> find(std::uint64_t stamp);

private:
    std::deque<std::uint64_t> d_stamps;
};

} // namespace gr::jadce
