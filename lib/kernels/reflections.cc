// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/reflections.h"

// 32-bit NEON has no doubles.
#if defined(__arm__)
#define HWY_COMPILE_ONLY_SCALAR
#endif
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/reflections.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

using complex = std::complex<double>;
using double_tag = hn::CappedTag<double, 8>;
using double_vec = hn::Vec<double_tag>;
constexpr std::ptrdiff_t double_lanes = hn::MaxLanes(double_tag());

//! a b, without the care for infinities that makes the standard's product a call.
HWY_INLINE complex times(complex a, complex b)
{
    return { a.real() * b.real() - a.imag() * b.imag(),
             a.real() * b.imag() + a.imag() * b.real() };
}

//! Over the rows from `top` of Width columns from `col`: with Adds, out += A x, and with
//! Dots, out += A^H x.
template <int Width, bool Adds, bool Dots>
HWY_INLINE void
pass(const wide_columns& a, int col, std::ptrdiff_t top, const complex* x, complex* out)
{
    const complex* const corner = a.data + col * a.step;
    std::ptrdiff_t row = top;
#if HWY_TARGET != HWY_SCALAR
    const double_tag d;
    const auto at = [&](const complex* from) HWY_ATTR {
        return hn::LoadU(d, reinterpret_cast<const double*>(from));
    };
    const double_vec signs = hn::OddEven(hn::Set(d, 1), hn::Set(d, -1));
    double_vec by_re[Width];
    double_vec by_im[Width];
    double_vec straight[Width];
    double_vec crossed[Width];
    JADCE_UNROLL for (int j = 0; j < Width; j++)
    {
        by_re[j] = hn::Set(d, Adds ? x[col + j].real() : 0);
        by_im[j] = hn::Set(d, Adds ? x[col + j].imag() : 0);
        straight[j] = crossed[j] = hn::Zero(d);
    }
    for (const std::ptrdiff_t end = a.rows; row + double_lanes / 2 <= end;
         row += double_lanes / 2) {
        const double_vec right = Dots ? at(x + row) : hn::Zero(d);
        const double_vec swapped = hn::Reverse2(d, right);
        double_vec re = Adds ? at(out + row) : hn::Zero(d);
        double_vec im = hn::Zero(d);
        JADCE_UNROLL for (int j = 0; j < Width; j++)
        {
            const double_vec entry = in_register(at(corner + j * a.step + row));
            re = hn::MulAdd(entry, by_re[j], re);
            im = hn::MulAdd(entry, by_im[j], im);
            straight[j] = hn::MulAdd(entry, right, straight[j]);
            crossed[j] = hn::MulAdd(entry, swapped, crossed[j]);
        }
        if constexpr (Adds) {
            hn::StoreU(hn::MulAdd(hn::Reverse2(d, im), signs, re),
                       d,
                       reinterpret_cast<double*>(out + row));
        }
    }
    JADCE_UNROLL for (int j = 0; j < (Dots ? Width : 0); j++)
    {
        out[col + j] += complex(hn::GetLane(hn::SumOfLanes(d, straight[j])),
                                -hn::GetLane(hn::SumOfLanes(d, signs * crossed[j])));
    }
#endif
    for (; row < a.rows; row++) {
        for (int j = 0; j < Width; j++) {
            const complex entry = corner[j * a.step + row];
            if constexpr (Adds) {
                out[row] += times(entry, x[col + j]);
            }
            if constexpr (Dots) {
                out[col + j] += times(std::conj(entry), x[row]);
            }
        }
    }
}

void times_lanes(const wide_columns& a, const complex* x, complex* out)
{
    in_even_runs<4>(a.cols, [&](int col, auto width) HWY_ATTR {
        pass<width, true, false>(a, col, 0, x, out);
    });
}

void adjoint_lanes(const wide_columns& a, const complex* x, complex* out)
{
    in_even_runs<4>(a.cols, [&](int col, auto width) HWY_ATTR {
        pass<width, false, true>(a, col, 0, x, out);
    });
}

void hermitian_lanes(const wide_columns& a, const complex* x, complex* out)
{
    in_even_runs<has_32_registers ? 4 : 3>(a.cols, [&](int col, auto width) HWY_ATTR {
        for (int j = col; j < col + width; j++) {
            const complex* const column = a.data + j * a.step;
            out[j] += column[j].real() * x[j];
            for (int i = j + 1; i < col + width; i++) {
                out[i] += times(column[i], x[j]);
                out[j] += times(std::conj(column[i]), x[i]);
            }
        }
        pass<width, true, true>(a, col, col + width, x, out);
    });
}

void rotate_lanes(const std::vector<rotation_sweep>& sweeps,
                  const double* turns,
                  double* strip)
{
    const double_tag d;
    constexpr int count = strip_rows / double_lanes;
    for (const rotation_sweep& sweep : sweeps) {
        double* column = strip + std::ptrdiff_t{ sweep.last } * strip_rows;
        double_vec carried[count];
        JADCE_UNROLL for (int i = 0; i < count; i++)
        {
            carried[i] = hn::LoadU(d, column + i * double_lanes);
        }
        for (int left = sweep.last - sweep.first; left > 0;
             left--, column -= strip_rows, turns += 2) {
            const double_vec cosine = hn::Set(d, turns[0]);
            const double_vec sine = hn::Set(d, turns[1]);
            JADCE_UNROLL for (int i = 0; i < count; i++)
            {
                const double_vec next =
                    in_register(hn::LoadU(d, column - strip_rows + i * double_lanes));
                hn::StoreU(hn::MulAdd(cosine, carried[i], sine * next),
                           d,
                           column + i * double_lanes);
                carried[i] = hn::NegMulAdd(sine, carried[i], cosine * next);
            }
        }
        JADCE_UNROLL for (int i = 0; i < count; i++)
        {
            hn::StoreU(carried[i], d, column + i * double_lanes);
        }
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(times_lanes);
HWY_EXPORT(adjoint_lanes);
HWY_EXPORT(hermitian_lanes);
HWY_EXPORT(rotate_lanes);

void add_times(const wide_columns& a,
               const std::complex<double>* x,
               std::complex<double>* out)
{
    HWY_DYNAMIC_DISPATCH(times_lanes)(a, x, out);
}

void add_adjoint_times(const wide_columns& a,
                       const std::complex<double>* x,
                       std::complex<double>* out)
{
    HWY_DYNAMIC_DISPATCH(adjoint_lanes)(a, x, out);
}

void add_hermitian_times(const wide_columns& a,
                         const std::complex<double>* x,
                         std::complex<double>* out)
{
    HWY_DYNAMIC_DISPATCH(hermitian_lanes)(a, x, out);
}

void rotate_strip(const std::vector<rotation_sweep>& sweeps,
                  const double* turns,
                  double* strip)
{
    HWY_DYNAMIC_DISPATCH(rotate_lanes)(sweeps, turns, strip);
}

} // namespace gr::jadce::kernels
#endif
