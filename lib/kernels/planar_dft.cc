// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/planar_dft.h"
#include "kernels/targets.h"
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/planar_dft.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

// In the scratch, a line's imaginary parts follow its real ones.
constexpr std::ptrdiff_t scratch_line = 2 * line_floats;

struct padded_lines {
    planar_dft::source in;

    HWY_INLINE complex_lanes operator()(std::ptrdiff_t line, std::ptrdiff_t lane) const
    {
        const std::ptrdiff_t at = line * line_floats + lane;
        if (line * line_floats >= in.floats) {
            return no_lanes();
        }
        const complex_lanes value{ load(in.re + at), load(in.im + at) };
        return in.factor == nullptr
                   ? value
                   : times(value,
                           { load(in.factor + at), load(in.factor + in.floats + at) });
    }
};

struct scratch_lines {
    const float* first;

    HWY_INLINE complex_lanes operator()(std::ptrdiff_t line, std::ptrdiff_t lane) const
    {
        const float* const at = first + line * scratch_line + lane;
        return { load(at), load(at + line_floats) };
    }
};

//! a + b and a - b
HWY_INLINE void cross(complex_lanes& a, complex_lanes& b)
{
    const complex_lanes old = a;
    a = { old.re + b.re, old.im + b.im };
    b = { old.re - b.re, old.im - b.im };
}

//! The forward DFT of 2^k or 3 * 2^k vectors. Unrolled, its angles are constants.
template <int Size>
HWY_INLINE void butterfly(std::array<complex_lanes, Size>& x)
{
    if constexpr (Size == 2) {
        cross(x[0], x[1]);
    } else if constexpr (Size == 3) {
        cross(x[1], x[2]);
        const complex_lanes total{ x[0].re + x[1].re, x[0].im + x[1].im };
        x[1] = { hn::NegMulAdd(splat(0.5), x[1].re, x[0].re),
                 hn::NegMulAdd(splat(0.5), x[1].im, x[0].im) };
        x[2] = { x[2].im * splat(std::sqrt(0.75)), x[2].re * splat(-std::sqrt(0.75)) };
        cross(x[1], x[2]);
        x[0] = total;
    } else {
        constexpr int half = Size / 2;
        std::array<complex_lanes, half> even;
        std::array<complex_lanes, half> odd;
        JADCE_UNROLL for (int i = 0; i < half; i++)
        {
            even[i] = x[2 * i];
            odd[i] = x[2 * i + 1];
        }
        butterfly<half>(even);
        butterfly<half>(odd);
        JADCE_UNROLL for (int i = 0; i < half; i++)
        {
            const complex_lanes a = even[i];
            const complex_lanes b = odd[i];
            if (4 * i == Size) {
                x[i] = { a.re + b.im, a.im - b.re };
                x[i + half] = { a.re - b.im, a.im + b.re };
                continue;
            }
            const double angle = -2 * M_PI * i / Size;
            x[i] = a;
            x[i + half] =
                i == 0 ? b : times(b, { splat(std::cos(angle)), splat(std::sin(angle)) });
            cross(x[i], x[i + half]);
        }
    }
}

//! Splits each DFT of Radix * `step` lines into shorter ones, by decimation in frequency.
template <int Radix, typename Lines>
HWY_NOINLINE void split_lines(std::ptrdiff_t lines,
                              std::ptrdiff_t step,
                              const std::complex<float>* twiddles,
                              Lines read,
                              float* scratch)
{
    for (std::ptrdiff_t top = 0; top < lines; top += Radix * step) {
        for (std::ptrdiff_t j = 0; j < step; j++) {
            const auto* const own = reinterpret_cast<const float*>(twiddles + j * Radix);
            for (std::ptrdiff_t lane = 0; lane < line_floats; lane += lanes) {
                std::array<complex_lanes, Radix> x;
                JADCE_UNROLL for (int k = 0; k < Radix; k++)
                {
                    x[k] = read(top + j + k * step, lane);
                }
                butterfly<Radix>(x);
                if (j > 0) {
                    JADCE_UNROLL for (std::ptrdiff_t k = 1; k < Radix; k++)
                    {
                        x[k] = times(
                            x[k],
                            { hn::Set(tag(), own[2 * k]), hn::Set(tag(), own[2 * k + 1]) });
                    }
                }
                float* to = scratch + (top + j) * scratch_line + lane;
                JADCE_UNROLL for (int k = 0; k < Radix; k++, to += step * scratch_line)
                {
                    store(x[k].re, to);
                    store(x[k].im, to + line_floats);
                }
            }
        }
    }
}

//! Only the last two rounds stay within blocks of four lanes, where shuffles are cheap.
HWY_INLINE void transpose_square(std::array<vec, lanes>& rows)
{
#if HWY_TARGET != HWY_SCALAR
    std::array<vec, lanes> mixed = rows;
    JADCE_UNROLL for (int apart = 4; apart < lanes; apart *= 2)
    {
        const std::array<vec, lanes> old = mixed;
        JADCE_UNROLL for (int i = 0; i < lanes; i++)
        {
            mixed[i] = (i & apart) == 0 ? hn::ConcatEven(tag(), old[i + apart], old[i])
                                        : hn::ConcatOdd(tag(), old[i], old[i - apart]);
        }
    }
    JADCE_UNROLL for (int apart = 2; apart > 0; apart /= 2)
    {
        const std::array<vec, lanes> old = mixed;
        JADCE_UNROLL for (int i = 0; i < lanes; i++)
        {
            mixed[i] = (i & apart) == 0
                           ? hn::InterleaveLower(tag(), old[i], old[i + apart])
                           : hn::InterleaveUpper(tag(), old[i - apart], old[i]);
        }
    }
    JADCE_UNROLL for (int i = 0; i < lanes; i++)
    {
        rows[i % 4 * lanes / 4 + i / 4] = mixed[i];
    }
#else
    static_cast<void>(rows);
#endif
}

void planar_dft_lanes(const planar_dft& plan,
                      const planar_dft::source& in,
                      float* scratch,
                      planar_dft::sink out)
{
    const std::ptrdiff_t lines = plan.lines;
    const padded_lines given{ in };
    const scratch_lines read{ scratch };
    const std::complex<float>* twiddles = plan.twiddles.data();
    std::ptrdiff_t step = lines;
    for (const int radix : plan.radices) {
        const bool is_first = step == lines;
        step /= radix;
        if (is_first) {
            (radix == 12 ? split_lines<12, padded_lines>
             : radix == 8
                 ? split_lines<8, padded_lines>
                 : split_lines<4, padded_lines>)(lines, step, twiddles, given, scratch);
        } else {
            (radix == 8
                 ? split_lines<8, scratch_lines>
                 : split_lines<4, scratch_lines>)(lines, step, twiddles, read, scratch);
        }
        twiddles += step * radix;
    }

    const vec weight = splat(out.weight);
    const int* const places = plan.places.data();
    const float* const turns_re = plan.turns.re(0);
    const float* const turns_im = plan.turns.im(0);
    for (std::ptrdiff_t top = 0; top < lines; top += lanes) {
        std::array<complex_lanes, line_floats> x;
        JADCE_UNROLL for (std::ptrdiff_t lane = 0; lane < line_floats; lane += lanes)
        {
            std::array<vec, lanes> re;
            std::array<vec, lanes> im;
            JADCE_UNROLL for (int i = 0; i < lanes; i++)
            {
                const std::ptrdiff_t at = (top + i) * line_floats + lane;
                const complex_lanes turned =
                    times(read(places[top + i], lane),
                          { load(turns_re + at), load(turns_im + at) });
                re[i] = turned.re;
                im[i] = turned.im;
            }
            transpose_square(re);
            transpose_square(im);
            JADCE_UNROLL for (int i = 0; i < lanes; i++) { x[lane + i] = { re[i], im[i] }; }
        }
        butterfly<line_floats>(x);
        std::ptrdiff_t at = top;
        JADCE_UNROLL for (int k = 0; k < line_floats; k++, at += lines)
        {
            if (at >= out.floats) {
                break;
            }
            if (out.im == nullptr) {
                const vec power = hn::MulAdd(x[k].re, x[k].re, x[k].im * x[k].im);
                store(hn::MulAdd(weight, power, load(out.re + at)), out.re + at);
            } else {
                store(x[k].re, out.re + at);
                store(x[k].im, out.im + at);
            }
        }
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(planar_dft_lanes);

bool planar_dft::has_size(int size)
{
    constexpr int square = line_floats * line_floats;
    const int squares = size / square / (size % 3 == 0 ? 3 : 1);
    return size > 0 && size % square == 0 && size <= 32 * square &&
           (squares & (squares - 1)) == 0;
}

planar_dft::planar_dft(int size) : lines(size / line_floats), places(lines), turns(size, 1)
{
    for (int length = lines, done = 1; length > 1;) {
        // No factor of 2 may be left over.
        const int radix = length % 3 == 0 ? 12 : length == 4 || length == 16 ? 4 : 8;
        radices.push_back(radix);
        for (int j = 0; j < length / radix; j++) {
            for (int k = 0; k < radix; k++) {
                twiddles.emplace_back(std::polar(1.0, -2 * M_PI * j * k / length));
            }
        }
        length /= radix;
        for (int k = 0; k < lines; k++) {
            places[k] += k / done % radix * length;
        }
        done *= radix;
    }
    for (int row = 0; row < size; row++) {
        const int product = row / line_floats * (row % line_floats);
        turns.set(row,
                  0,
                  std::complex<float>(
                      std::polar(1 / std::sqrt(size), -2 * M_PI * product / size)));
    }
}

void planar_dft::transform(const source& in, const sink& out) const
{
    thread_local planes scratch;
    if (scratch.rows() < turns.rows()) {
        scratch.zero(turns.rows(), 1);
    }
    HWY_DYNAMIC_DISPATCH(planar_dft_lanes)(*this, in, scratch.re(0), out);
}

// With the parts swapped before and after, a DFT is its own inverse.
void planar_dft::run(bool inverse, const columns_from& in, planes& out, int column) const
{
    source from{ in.values.re(in.first), in.values.im(in.first), in.values.padded() };
    sink to{ out.re(column), out.im(column), out.padded() };
    if (inverse) {
        std::swap(from.re, from.im);
        std::swap(to.re, to.im);
    }
    transform(from, to);
    for (float* const plane : { to.re, to.im }) {
        std::fill(plane + out.rows(), plane + out.padded(), 0.0F);
    }
}

// The swap conjugates, so it serves for the pilot too.
void planar_dft::add_profile(
    const columns_from& in, const float* pilot, int count, float weight, float* sums) const
{
    transform({ in.values.im(in.first), in.values.re(in.first), in.values.padded(), pilot },
              { sums, nullptr, round_to_line(count), weight });
}

} // namespace gr::jadce::kernels
#endif
