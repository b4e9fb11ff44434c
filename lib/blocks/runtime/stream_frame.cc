// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/stream_frame.h"
#include "blocks/runtime/time_tag.h"
#include <algorithm>
#include <cstring>

namespace gr::jadce {

port_layout port_layout::devices(const system_model& model)
{
    return { model.devices(), model.antennas(), model.field() == number_field::real };
}

port_layout port_layout::samples(const system_model& model)
{
    return { model.length(), model.antennas(), model.field() == number_field::real };
}

int port_layout::item_size() const
{
    return width * static_cast<int>(real ? sizeof(float) : sizeof(rows::Scalar));
}

void port_layout::read(const char* stream, rows& frame, int first, int count) const
{
    const void* const samples = stream;
    const auto size = static_cast<std::size_t>(count) * width;
    if (real) {
        std::copy_n(static_cast<const float*>(samples), size, &frame(first, 0));
    } else {
        std::memcpy(&frame(first, 0), samples, size * sizeof(rows::Scalar));
    }
}

void port_layout::write(const rows& frame, int first, int count, void* stream) const
{
    const rows::Scalar* const begin = &frame(first, 0);
    const auto size = static_cast<std::size_t>(count) * width;
    if (real) {
        std::transform(begin, begin + size, static_cast<float*>(stream), [](auto sample) {
            return sample.real();
        });
    } else {
        std::memcpy(stream, begin, size * sizeof(rows::Scalar));
    }
}

pmt_dict& frame_identity::describe(pmt_dict& entries) const
{
    if (time) {
        entries.set("time", to_time_tag(*time));
    }
    return entries.set_count("frame", number);
}

} // namespace gr::jadce
