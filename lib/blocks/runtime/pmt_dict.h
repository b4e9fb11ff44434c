// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>
#include <cstdint>
#include <optional>
#include <string>

namespace gr::jadce {

//! Builds a PMT dictionary, and reads one that may come from anywhere.
class pmt_dict
{
public:
    pmt_dict() = default;
    //! Empty if `value` is not a dictionary with symbols for keys.
    static std::optional<pmt_dict> from(const pmt::pmt_t& value);
    //! Whether the value is a pair of a symbol and a value.
    static bool is_entry(const pmt::pmt_t& value);

    pmt_dict& set(const char* key, const pmt::pmt_t& value);
    pmt_dict& set_real(const char* key, double value);
    pmt_dict& set_count(const char* key, std::uint64_t value);
    pmt_dict& set_flag(const char* key, bool value);
    pmt_dict& set_text(const char* key, const std::string& value);

    //! PMT_NIL if the key is missing.
    pmt::pmt_t get(const char* key) const;
    //! These are empty if the key is missing, or its value is of another kind.
    std::optional<double> real(const char* key) const;
    std::optional<std::uint64_t> count(const char* key) const;
    //! Empty if the key is missing, or its value is no symbol.
    std::string text(const char* key) const;

    const pmt::pmt_t& value() const { return d_value; }

private:
    pmt::pmt_t d_value = pmt::make_dict();
};

//! Any finite real number or integer.
std::optional<double> real_from_pmt(const pmt::pmt_t& value);
//! Any integer that is not negative.
std::optional<std::uint64_t> count_from_pmt(const pmt::pmt_t& value);

} // namespace gr::jadce
