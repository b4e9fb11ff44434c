// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/interrupt.h"
#include "linalg/linear_algebra.h"
#include <gnuradio/jadce/random_source.h>

// The generator is Blackman and Vigna's xoshiro256++, seeded through SplitMix64. The
// standard library's distributions differ between vendors, and its engines are slow to
// seed.
namespace gr::jadce {
namespace {

std::uint64_t split_mix(std::uint64_t& counter)
{
    counter += 0x9e3779b97f4a7c15U;
    std::uint64_t bits = (counter ^ (counter >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31U);
}

std::uint64_t rotate_left(std::uint64_t bits, unsigned by)
{
    return (bits << by) | (bits >> (64U - by));
}

} // namespace

random_source::random_source(std::uint64_t seed, std::uint64_t stream)
{
    std::uint64_t counter = split_mix(seed) + stream;
    counter = split_mix(counter);
    for (auto& word : d_state) {
        word = split_mix(counter);
    }
}

double random_source::uniform()
{
    auto& [a, b, c, d] = d_state;
    const std::uint64_t bits = rotate_left(a + d, 23) + a;
    const std::uint64_t shifted = b << 17U;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = rotate_left(d, 45);
    return static_cast<double>(bits >> 11U) * 0x1p-53;
}

int random_source::below(int count) { return static_cast<int>(uniform() * count); }

std::complex<double> random_source::gaussian(number_field field)
{
    for (;;) {
        const double re = 2 * uniform() - 1;
        const double im = 2 * uniform() - 1;
        const double radius = re * re + im * im;
        if (radius < 1 && radius > 0) {
            const double scale = std::sqrt(-std::log(radius) / (radius * dof(field)));
            return { re * scale, field == number_field::real ? 0 : im * scale };
        }
    }
}

matrix random_source::gaussian(int count, int width, number_field field)
{
    matrix draws(count, width);
    for (auto column : draws.colwise()) {
        allow_interrupt_after(100.0 * count);
        for (auto& value : column) {
            value = gaussian(field);
        }
    }
    return draws;
}

matrix random_source::gaussian(int count, const matrix& covariance, number_field field)
{
    return transform_rows(covariance_root(covariance),
                          gaussian(count, static_cast<int>(covariance.rows()), field));
}

} // namespace gr::jadce
