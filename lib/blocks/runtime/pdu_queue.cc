// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/pdu_queue.h"
#include "base/bounds.h"

namespace gr::jadce {
namespace {

//! Text is what Message Edit Box and Message Strobe send unless told otherwise.
std::optional<bytes> payload_of(const pmt::pmt_t& value)
{
    if (pmt::is_symbol(value)) {
        const std::string text = pmt::symbol_to_string(value);
        return bytes(text.begin(), text.end());
    }
    return pmt::is_u8vector(value) ? std::optional(pmt::u8vector_elements(value))
                                   : std::nullopt;
}

} // namespace

pdu_queue::pdu_queue(gr::basic_block& block,
                     gr::logger_ptr logger,
                     int payload_bytes,
                     int room)
    : d_logger(std::move(logger)), d_payload_bytes(payload_bytes), d_room(room)
{
    check_between("queue", room, 1, 1'000'000);
    block.message_port_register_in(port());
}

void pdu_queue::take(const pmt::pmt_t& pdu)
{
    std::optional<bytes> payload = payload_of(pmt::is_pair(pdu) ? pmt::cdr(pdu) : pdu);
    if (!payload) {
        return turn_away("it holds neither bytes nor text");
    }
    if (payload->size() > d_payload_bytes) {
        return turn_away(fmt::format(
            "it has {} bytes, but payload_bytes is {}", payload->size(), d_payload_bytes));
    }
    if (d_payloads.size() == d_room) {
        return turn_away(fmt::format("the queue of {} is full", d_room));
    }
    d_payloads.push_back(std::move(*payload));
    ++d_waiting;
}

void pdu_queue::pop()
{
    d_payloads.pop_front();
    --d_waiting;
    ++d_sent;
}

void pdu_queue::warn_of_waiting() const
{
    if (waiting() > 0) {
        d_logger->warn("{} PDU(s) are still waiting to be sent", waiting());
    }
}

void pdu_queue::turn_away(const std::string& cause)
{
    // A source that is too fast would fill the log.
    constexpr std::uint64_t in_full = 100;
    if (const std::uint64_t count = ++d_refused; count <= in_full || count % in_full == 0) {
        d_logger->warn("refused a PDU ({} so far): {}", count, cause);
    }
}

} // namespace gr::jadce
