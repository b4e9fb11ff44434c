// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "base/interrupt.h"
#include "base/memory.h"
#include <gnuradio/jadce/pilots.h>
#include <gnuradio/jadce/system_model.h>
#include <algorithm>
#include <numeric>

namespace gr::jadce {
namespace {

using std::int64_t;

//! Far from the streams of simulate(), so that one seed may serve both.
constexpr std::uint64_t pilot_stream = 0x7110'7500'0000'0000;
constexpr int low_papr_groups = 30;
constexpr int64_t gold_states = int64_t{ 1 } << 31;

//! exp(-2 pi j step / period). Reducing the whole number first keeps long pilots exact.
std::complex<double> root_of_unity(int64_t step, int64_t period)
{
    return std::polar(
        1.0, -2 * M_PI * static_cast<double>(step % period) / static_cast<double>(period));
}

std::complex<double> qpsk_symbol(bool first, bool second)
{
    return { first ? -M_SQRT1_2 : M_SQRT1_2, second ? -M_SQRT1_2 : M_SQRT1_2 };
}

//! Pilots from entries of unit power, which are asked for one device after another.
template <typename Entry>
matrix fill_pilots(int64_t length, int64_t devices, Entry entry)
{
    system_model::check_size(length, devices);
    check_memory(static_cast<double>(length * devices * sizeof(matrix::Scalar)),
                 "length is ",
                 length,
                 " and devices is ",
                 devices);
    const double scale = 1 / std::sqrt(static_cast<double>(length));
    matrix pilots(length, devices);
    for (int64_t device = 0; device < devices; ++device) {
        allow_interrupt_after(100 * static_cast<double>(length));
        for (int64_t sample = 0; sample < length; ++sample) {
            pilots(sample, device) = scale * entry(sample, device);
        }
    }
    return pilots;
}

//! The same from one sequence a device.
template <typename Sequence>
matrix stack_pilots(int64_t length, int64_t devices, Sequence sequence)
{
    Eigen::VectorXcd column;
    return fill_pilots(length, devices, [&](int64_t sample, int64_t device) {
        if (sample == 0) {
            column = sequence(device);
        }
        return column(sample);
    });
}

int64_t prime_below(int64_t bound)
{
    int64_t candidate = bound - 1;
    for (int64_t factor = 2; factor * factor <= candidate; ++factor) {
        if (candidate % factor == 0) {
            --candidate;
            factor = 1;
        }
    }
    return candidate;
}

int low_papr_bases(int64_t length)
{
    check_between("length of a low-PAPR sequence", length, 36, 65536);
    return length >= 72 ? 2 : 1;
}

} // namespace

Eigen::VectorXcd zadoff_chu_sequence(int64_t length, int64_t root, int64_t shift)
{
    check_between("length", length, 1, 65536);
    check_between("root", root, 1, std::max<int64_t>(length - 1, 1));
    if (std::gcd(root, length) != 1) {
        refuse("root is ", root, ": it must be coprime to the length, ", length);
    }
    Eigen::VectorXcd sequence(length);
    for (int64_t sample = 0; sample < length; ++sample) {
        const int64_t n = (sample + shift % length + length) % length;
        sequence(sample) = root_of_unity(root * n * (n + length % 2), 2 * length);
    }
    return sequence;
}

Eigen::VectorXcd low_papr_sequence(int64_t length, int u, int v, double alpha)
{
    check_between("v at this length", v, 0, low_papr_bases(length) - 1);
    check_between("u", u, 0, low_papr_groups - 1);
    if (!std::isfinite(alpha)) {
        refuse("alpha is ", alpha, ": it must be a finite number of radians");
    }
    const int64_t prime = prime_below(length);
    const int64_t twice_mean_root = 2 * prime * (u + 1) / 31; // floor(2 q-bar)
    const int64_t root = (twice_mean_root + 1) / 2 + (twice_mean_root % 2 == 0 ? v : -v);
    const Eigen::VectorXcd base = zadoff_chu_sequence(prime, root);
    const double turn = std::fmod(alpha, 2 * M_PI);
    Eigen::VectorXcd sequence(length);
    for (int64_t n = 0; n < length; ++n) {
        sequence(n) = base(n % prime) * std::polar(1.0, turn * static_cast<double>(n));
    }
    return sequence;
}

std::vector<std::uint8_t> gold_sequence(int64_t length, int64_t c_init)
{
    check_between("length", length, 1, int64_t{ 1 } << 20);
    check_between("c_init", c_init, 0, gold_states - 1);
    constexpr int64_t skipped = 1600;
    std::uint32_t first = 1;
    auto second = static_cast<std::uint32_t>(c_init);
    // Neither register taps its newest bits, so both can advance by many at once.
    constexpr unsigned step = 25;
    constexpr std::uint32_t fresh = (1U << step) - 1;
    static_assert(skipped % step == 0);
    std::vector<std::uint8_t> bits(length + step);
    for (int64_t n = -skipped; n < length; n += step) {
        for (unsigned i = 0; n >= 0 && i < step; ++i) {
            bits[n + i] = (first ^ second) >> i & 1U;
        }
        first = first >> step | ((first ^ first >> 3U) & fresh) << (31 - step);
        second =
            second >> step | ((second ^ second >> 1U ^ second >> 2U ^ second >> 3U) & fresh)
                                 << (31 - step);
    }
    bits.resize(length);
    return bits;
}

matrix
gaussian_pilots(int64_t length, int64_t devices, std::uint64_t seed, number_field field)
{
    random_source random(seed, pilot_stream);
    return fill_pilots(
        length, devices, [&](int64_t, int64_t) { return random.gaussian(field); });
}

matrix qpsk_pilots(int64_t length, int64_t devices, std::uint64_t seed)
{
    random_source random(seed, pilot_stream);
    return fill_pilots(length, devices, [&](int64_t, int64_t) {
        const int symbol = random.below(4);
        return qpsk_symbol(symbol % 2 == 1, symbol >= 2);
    });
}

matrix dft_pilots(int64_t length, int64_t devices, std::uint64_t seed)
{
    system_model::check_size(length, devices);
    const auto size = static_cast<int>(std::max(length, devices));
    random_source random(seed, pilot_stream);
    std::vector<int64_t> chosen;
    for (int row = 0; row < size; ++row) {
        if (random.below(size - row) < length - static_cast<int64_t>(chosen.size())) {
            chosen.push_back(row);
        }
    }
    return fill_pilots(length, devices, [&](int64_t sample, int64_t device) {
        return root_of_unity(chosen[sample] * device, size);
    });
}

matrix zadoff_chu_pilots(int64_t length, int64_t devices, int64_t spacing)
{
    system_model::check_size(length, devices);
    check_between("spacing", spacing, 1, length);
    const int64_t shifts = length / spacing;
    std::vector<int64_t> roots{ 1 };
    for (int64_t root = 2; root < length; ++root) {
        if (std::gcd(root, length) == 1) {
            roots.push_back(root);
        }
    }
    check_between("devices for Zadoff-Chu pilots of this length and spacing",
                  devices,
                  1,
                  shifts * static_cast<int64_t>(roots.size()));
    return stack_pilots(length, devices, [&](int64_t device) {
        return zadoff_chu_sequence(
            length, roots[device / shifts], device % shifts * spacing);
    });
}

matrix low_papr_pilots(int64_t length, int64_t devices, int shifts)
{
    system_model::check_size(length, devices);
    const int64_t bases = int64_t{ low_papr_groups } * low_papr_bases(length);
    check_between("shifts", shifts, 0, length);
    const int64_t count =
        shifts > 0 ? shifts
                   : std::clamp<int64_t>((devices + bases - 1) / bases, 12, length);
    check_between(
        "devices for low-PAPR pilots of this length and shifts", devices, 1, bases * count);
    return stack_pilots(length, devices, [&](int64_t device) {
        const auto base = static_cast<int>(device / count);
        const double alpha =
            2 * M_PI * static_cast<double>(device % count) / static_cast<double>(count);
        return low_papr_sequence(
            length, base % low_papr_groups, base / low_papr_groups, alpha);
    });
}

matrix gold_pilots(int64_t length, int64_t devices, int64_t c_init)
{
    system_model::check_size(length, devices);
    check_between("c_init", c_init, 0, gold_states - devices);
    return stack_pilots(length, devices, [&](int64_t device) {
        const auto bits = gold_sequence(2 * length, c_init + device);
        Eigen::VectorXcd symbols(length);
        for (int64_t n = 0; n < length; ++n) {
            symbols(n) = qpsk_symbol(bits[2 * n] == 1, bits[2 * n + 1] == 1);
        }
        return symbols;
    });
}

} // namespace gr::jadce
