// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/roots.h"
#include "dsp/fourier.h"
#include <array>

namespace gr::jadce::prach {
namespace {

// A device on time is estimated a little early half the time, so each zone starts this many
// samples early. Cells leave room for that at the end of a zone, for the paths' spread.
constexpr double early_margin = 0.5;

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

} // namespace

int zone_width(const prach_config& config)
{
    return config.cyclic_shift() > 0 ? config.cyclic_shift() : config.length();
}

int preambles_per_root(const prach_config& config)
{
    return config.length() / zone_width(config);
}

int root_count(const prach_config& config)
{
    return (prach_config::preambles - 1) / preambles_per_root(config) + 1;
}

int root_number(const prach_config& config, int root)
{
    const int logical = (config.root_index() + root) % (config.length() - 1);
    const int even = config.length() == 839 ? long_roots.at(logical / 2) : logical / 2 + 1;
    return logical % 2 == 0 ? even : config.length() - even;
}

Eigen::VectorXcd root_spectrum(const prach_config& config, int root)
{
    const int length = config.length();
    const int u = root_number(config, root);
    Eigen::VectorXcd values(length);
    for (int n = 0; n < length; n++) {
        values(n) = std::polar(1.0, -2 * M_PI * (n * (n + 1) / 2 * u % length) / length);
    }
    to_frequencies(values);
    return values;
}

int zone_start(const prach_config& config, int preamble)
{
    const int shift = preamble % preambles_per_root(config) * config.cyclic_shift();
    return (config.length() - shift) % config.length();
}

std::optional<zone_place> find_zone(const prach_config& config, int root, double position)
{
    const double length = config.length();
    const int width = zone_width(config);
    // The zones run backwards from the end of the first.
    double behind = width - (position + early_margin);
    behind -= length * (std::ceil(behind / length) - 1);
    const int shifts = static_cast<int>(std::ceil(behind / width)) - 1;
    const int preamble = root * preambles_per_root(config) + shifts;
    if (shifts < 0 || shifts >= preambles_per_root(config) ||
        preamble >= prach_config::preambles) {
        return std::nullopt;
    }
    return zone_place{ preamble, (shifts + 1) * width - behind - early_margin };
}

} // namespace gr::jadce::prach
