// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/products.h"
#include "kernels/targets.h"
#include "linalg/plane_algebra.h"
#include <gnuradio/jadce/random_source.h>
#include <boost/test/unit_test.hpp>

// What the tests need to run a kernel on every SIMD target that this machine has.
namespace gr::jadce {

template <typename Test>
void on_each_target(Test test)
{
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        BOOST_TEST_CONTEXT(hwy::TargetName(target))
        {
            BOOST_TEST(std::string(kernels::target_name()) == hwy::TargetName(target));
            random_source random(5);
            test(random);
        }
    }
    hwy::SetSupportedTargetsForTest(0);
}

inline matrix any_matrix(random_source& random, int height, int width)
{
    return random.gaussian(height, width, number_field::complex);
}

inline planes packed(const matrix& values)
{
    planes result;
    pack(values, result);
    return result;
}

inline std::vector<float> column_of(const vector& values)
{
    std::vector<float> column = kernels::padded_column(static_cast<int>(values.size()));
    std::copy(values.begin(), values.end(), column.begin());
    return column;
}

inline void
check_planes(const planes& found, const matrix& expected, double tolerance = 2e-6)
{
    BOOST_REQUIRE(found.rows() == expected.rows() && found.cols() == expected.cols());
    BOOST_TEST((unpack(found) - expected).norm() <= tolerance * expected.norm());
    for (int col = 0; col < found.cols(); col++) {
        for (int row = found.rows(); row < found.padded(); row++) {
            BOOST_REQUIRE(found.get(row, col) == std::complex<float>());
        }
    }
}

} // namespace gr::jadce
