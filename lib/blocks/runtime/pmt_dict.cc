// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/pmt_dict.h"
#include <cmath>

namespace gr::jadce {

bool pmt_dict::is_entry(const pmt::pmt_t& value)
{
    // Python's None arrives as a null pointer, which no PMT function checks for.
    return value && pmt::is_pair(value) && pmt::car(value) && pmt::cdr(value) &&
           pmt::is_symbol(pmt::car(value));
}

std::optional<pmt_dict> pmt_dict::from(const pmt::pmt_t& value)
{
    // pmt::is_dict() looks at the first cell alone, and the look-ups throw on the rest.
    pmt::pmt_t rest = value;
    for (; rest && pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        if (!is_entry(pmt::car(rest))) {
            return std::nullopt;
        }
    }
    if (!rest || !pmt::is_null(rest)) {
        return std::nullopt;
    }
    pmt_dict checked;
    checked.d_value = value;
    return checked;
}

pmt_dict& pmt_dict::set(const char* key, const pmt::pmt_t& value)
{
    // pmt::dict_add() searches slowly, and copies the dictionary to replace an entry.
    const pmt::pmt_t name = pmt::intern(key);
    const pmt::pmt_t entry = pmt::assq(name, d_value);
    if (!pmt::is_pair(entry)) {
        d_value = pmt::dcons(pmt::cons(name, value), d_value);
    } else if (!pmt::eqv(pmt::cdr(entry), value)) {
        d_value = pmt::dict_add(d_value, name, value);
    }
    return *this;
}

pmt_dict& pmt_dict::set_real(const char* key, double value)
{
    return set(key, pmt::from_double(value));
}

pmt_dict& pmt_dict::set_count(const char* key, std::uint64_t value)
{
    // A PMT integer suits both pmt::to_long() and pmt::to_uint64(), but is serialized in 32
    // bits on some systems.
    return set(key,
               value <= INT32_MAX ? pmt::from_long(static_cast<long>(value))
                                  : pmt::from_uint64(value));
}

pmt_dict& pmt_dict::set_flag(const char* key, bool value)
{
    return set(key, pmt::from_bool(value));
}

pmt_dict& pmt_dict::set_text(const char* key, const std::string& value)
{
    return set(key, pmt::intern(value));
}

pmt::pmt_t pmt_dict::get(const char* key) const
{
    const pmt::pmt_t entry = pmt::assq(pmt::intern(key), d_value);
    return pmt::is_pair(entry) ? pmt::cdr(entry) : pmt::PMT_NIL;
}

std::string pmt_dict::text(const char* key) const
{
    const pmt::pmt_t value = get(key);
    return pmt::is_symbol(value) ? pmt::symbol_to_string(value) : "";
}

std::optional<double> pmt_dict::real(const char* key) const
{
    return real_from_pmt(get(key));
}

std::optional<std::uint64_t> pmt_dict::count(const char* key) const
{
    return count_from_pmt(get(key));
}

std::optional<double> real_from_pmt(const pmt::pmt_t& value)
{
    if (!value) {
        return std::nullopt;
    }
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    if ((pmt::is_real(value) || pmt::is_integer(value)) &&
        std::isfinite(pmt::to_double(value))) {
        return pmt::to_double(value);
    }
    return std::nullopt;
}

std::optional<std::uint64_t> count_from_pmt(const pmt::pmt_t& value)
{
    if (value &&
        (pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0))) {
        return pmt::to_uint64(value);
    }
    return std::nullopt;
}

} // namespace gr::jadce
