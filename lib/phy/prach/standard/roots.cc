// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/standard/roots.h"
#include "dsp/fourier.h"
#include <array>

namespace gr::jadce::prach {
namespace {

// TS 38.211, table 6.3.3.1-3, at the even logical indices. Each u is followed by 839 - u.
constexpr std::array<short, 419> long_roots{
    129, 140, 120, 210, 168, 84,  105, 93,  70,  60,  2,   1,   56,  112, 148, 80,  42,
    40,  35,  73,  146, 31,  28,  30,  27,  29,  24,  48,  68,  74,  178, 136, 86,  78,
    43,  39,  20,  21,  95,  202, 190, 181, 137, 125, 151, 217, 128, 142, 122, 203, 118,
    110, 89,  103, 61,  55,  15,  14,  12,  23,  34,  37,  46,  207, 179, 145, 130, 223,
    228, 227, 132, 133, 143, 135, 161, 201, 173, 106, 83,  91,  66,  53,  10,  9,   7,
    8,   16,  47,  64,  57,  104, 101, 108, 208, 184, 197, 191, 121, 141, 149, 216, 218,
    152, 144, 134, 138, 199, 162, 176, 119, 158, 164, 174, 171, 170, 87,  169, 88,  107,
    81,  82,  100, 98,  71,  59,  65,  50,  49,  26,  17,  13,  6,   5,   33,  51,  75,
    99,  96,  97,  166, 172, 175, 187, 163, 185, 200, 114, 189, 115, 194, 195, 192, 182,
    157, 156, 211, 154, 123, 139, 212, 153, 213, 215, 150, 225, 224, 221, 220, 127, 147,
    124, 193, 205, 206, 116, 160, 186, 167, 79,  85,  77,  92,  58,  62,  69,  54,  36,
    32,  25,  18,  11,  4,   3,   19,  22,  41,  38,  44,  52,  45,  63,  67,  72,  76,
    94,  102, 90,  109, 165, 111, 209, 204, 117, 188, 159, 198, 113, 183, 180, 177, 196,
    155, 214, 126, 131, 219, 222, 226, 230, 232, 262, 252, 418, 416, 413, 411, 376, 395,
    283, 285, 379, 390, 363, 384, 388, 386, 361, 387, 360, 310, 354, 328, 315, 337, 349,
    335, 324, 323, 320, 334, 359, 295, 385, 292, 291, 381, 399, 380, 397, 369, 377, 410,
    407, 281, 414, 247, 277, 271, 272, 264, 259, 237, 239, 244, 243, 275, 278, 250, 246,
    417, 248, 394, 393, 370, 365, 300, 299, 364, 362, 298, 312, 313, 314, 353, 352, 343,
    327, 350, 326, 319, 332, 333, 348, 347, 322, 330, 338, 341, 340, 342, 301, 366, 401,
    371, 408, 375, 249, 269, 238, 234, 257, 273, 255, 254, 245, 251, 412, 372, 282, 403,
    396, 392, 391, 382, 389, 294, 297, 311, 344, 345, 318, 331, 325, 321, 346, 339, 351,
    306, 289, 400, 378, 374, 415, 270, 241, 231, 260, 268, 276, 409, 398, 290, 304, 308,
    358, 316, 293, 288, 284, 368, 253, 256, 263, 242, 274, 402, 383, 357, 329, 317, 307,
    286, 287, 266, 261, 236, 303, 356, 355, 405, 404, 406, 235, 267, 302, 309, 265, 233,
    367, 296, 336, 305, 373, 280, 279, 419, 240, 258, 229
};

int root_number(int length, int logical)
{
    const int even = length == 839 ? long_roots.at(logical / 2) : logical / 2 + 1;
    return logical % 2 == 0 ? even : length - even;
}

//! The shifts of a restricted set come in `groups` of `size`, a `stride` apart, and then a
//! group of `rest`. The standard calls them n_group, n_shift, d_start and n-bar_shift.
struct shift_groups {
    int size = 0;
    int stride = 0;
    int groups = 0;
    int rest = 0;
};

class restricted_shifts
{
public:
    restricted_shifts(const prach_config& config, int u)
        : L(config.length()),
          N_cs(config.cyclic_shift()),
          d_u(std::min(doppler_shift(L, u), L - doppler_shift(L, u)))
    {
        if (config.restricted_set() == "A") {
            add_type_a();
        } else {
            add_type_b();
        }
    }

    std::vector<int> shifts;

private:
    int zones_in(int room) const { return std::max(room, 0) / N_cs; }

    void add_run(int first, int count)
    {
        for (int v = 0; v < count; v++) {
            shifts.push_back(first + v * N_cs);
        }
    }

    //! Groups of the zones that fit `room`, each followed by `gap`, over `span`. The last
    //! group has what is left of `rest_span`.
    shift_groups add_groups(int room, int gap, int span, int rest_span)
    {
        shift_groups made;
        made.size = zones_in(room);
        made.stride = gap + made.size * N_cs;
        made.groups = span / made.stride;
        made.rest = std::min(zones_in(rest_span - made.groups * made.stride), made.size);
        for (int group = 0; group <= made.groups; group++) {
            add_run(group * made.stride, group < made.groups ? made.size : made.rest);
        }
        return made;
    }

    void add_type_a()
    {
        if (N_cs <= d_u && 3 * d_u < L) {
            add_groups(d_u, 2 * d_u, L, L - 2 * d_u);
        } else if (L <= 3 * d_u && 2 * d_u <= L - N_cs) {
            add_groups(L - 2 * d_u, L - 2 * d_u, d_u, d_u);
        }
    }

    void add_type_b()
    {
        if (N_cs <= d_u && 5 * d_u < L) {
            add_groups(d_u, 4 * d_u, L, L - 4 * d_u);
        } else if (L <= 5 * d_u && 4 * d_u <= L - N_cs) {
            add_groups(L - 4 * d_u, L - 4 * d_u, d_u, d_u);
        } else if (L + N_cs <= 4 * d_u && 7 * d_u < 2 * L) {
            const shift_groups made =
                add_groups(4 * d_u - L, 4 * d_u - L, d_u, L - 3 * d_u);
            const int used = made.groups * made.stride;
            const int room = 4 * d_u - L - made.rest * N_cs;
            const int second = zones_in(std::min(d_u - used, room));
            add_run(L - 3 * d_u + used + made.rest * N_cs, second);
            add_run(L - 2 * d_u + used + second * N_cs,
                    zones_in(made.rest == 0 ? d_u - used : room) - second);
        } else if (2 * L <= 7 * d_u && 3 * d_u <= L - N_cs) {
            const shift_groups made =
                add_groups(L - 3 * d_u, L - 3 * d_u, d_u, 4 * d_u - L);
            const int used = made.groups * made.stride;
            add_run(d_u + used + made.rest * N_cs,
                    zones_in(std::min(d_u - used, L - 3 * d_u - made.rest * N_cs)));
        } else if (L + N_cs <= 3 * d_u && 5 * d_u < 2 * L) {
            add_groups(3 * d_u - L, 3 * d_u - L, d_u, L - 2 * d_u);
        } else if (2 * L <= 5 * d_u && 2 * d_u <= L - N_cs) {
            add_groups(L - 2 * d_u, 2 * (L - 2 * d_u), L - d_u, 3 * d_u - L);
        }
    }

    // The names of TS 38.211, 6.3.3.1.
    const int L;
    const int N_cs;
    const int d_u;
};

std::vector<int> shifts_of_root(const prach_config& config, int u)
{
    if (doppler_reach(config) > 0) {
        return restricted_shifts(config, u).shifts;
    }
    std::vector<int> shifts(config.length() / zone_width(config));
    for (std::size_t v = 0; v < shifts.size(); v++) {
        shifts[v] = static_cast<int>(v) * zone_width(config);
    }
    return shifts;
}

} // namespace

int zone_width(const prach_config& config)
{
    return config.cyclic_shift() > 0 ? config.cyclic_shift() : config.length();
}

int doppler_reach(const prach_config& config)
{
    return config.restricted_set() == "A" ? 1 : config.restricted_set() == "B" ? 2 : 0;
}

int doppler_shift(int length, int u)
{
    int inverse = 1;
    while (inverse * u % length != 1) {
        inverse++;
    }
    return inverse;
}

// Every N_CS of the tables leaves 64 preambles or more on all roots together.
std::vector<shifted_root> shifted_roots(const prach_config& config)
{
    const int length = config.length();
    std::vector<shifted_root> all;
    for (int step = 0; step < length - 1 && all.size() < prach_config::preambles; step++) {
        const int u = root_number(length, (config.root_index() + step) % (length - 1));
        for (const int shift : shifts_of_root(config, u)) {
            all.push_back({ u, shift });
        }
    }
    all.resize(std::min<std::size_t>(all.size(), prach_config::preambles));
    return all;
}

Eigen::VectorXcd root_spectrum(int length, int u)
{
    Eigen::VectorXcd values(length);
    for (int n = 0; n < length; n++) {
        values(n) = std::polar(1.0, -2 * M_PI * (n * (n + 1) / 2 * u % length) / length);
    }
    to_frequencies(values);
    return values;
}

} // namespace gr::jadce::prach
