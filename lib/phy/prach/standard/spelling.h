// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cctype>
#include <initializer_list>
#include <string>

namespace gr::jadce::prach {

//! A setting in capitals, without separators and without the `fillers`. So RRC's
//! "restrictedSetTypeA" and a stack's "type-A" can both become "A".
inline std::string plain_spelling(const std::string& given,
                                  std::initializer_list<std::string> fillers = {})
{
    std::string plain;
    for (const char each : given) {
        if (std::string(" -_/").find(each) == std::string::npos) {
            plain += static_cast<char>(std::toupper(static_cast<unsigned char>(each)));
        }
    }
    // A sign is no separator, and "unrestricted" is a word of its own.
    const std::size_t from = plain.rfind("UN", 0) == 0 ? 3 : 0;
    for (const std::string& filler : fillers) {
        if (const std::size_t at = plain.find(filler, from); at != std::string::npos) {
            plain.erase(at, filler.size());
        }
    }
    return given.rfind('-', 0) == 0 ? given : plain;
}

} // namespace gr::jadce::prach
