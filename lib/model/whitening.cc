// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/whitening.h"
#include "model/channel/grid_columns.h"
#include <gnuradio/jadce/gaussian_receiver.h>

namespace gr::jadce {

void filter_columns(const system_model& model,
                    const vector& gains,
                    Eigen::Ref<matrix> columns)
{
    model.columns().response().to_spectrum(columns);
    columns = gains.asDiagonal() * columns;
    model.columns().response().to_rows(columns);
    if (model.field() == number_field::real) {
        columns.imag().setZero();
    }
}

vector whitening_gains(const system_model& model)
{
    return model.receiver().spectrum().cwiseSqrt().cwiseInverse();
}

system_model whitened(const system_model& model)
{
    if (model.receiver().spectrum().size() == 0) {
        return model;
    }
    matrix pilots = model.pilots();
    filter_columns(model, whitening_gains(model), pilots);
    return { pilots,
             model.prior(),
             gaussian_receiver(model.receiver().noise()),
             { model.antennas(), model.field(), model.propagation() } };
}

rows whitened(const system_model& model, const rows_view& received)
{
    matrix columns = received.cast<std::complex<double>>();
    filter_columns(model, whitening_gains(model), columns);
    return columns.cast<std::complex<float>>();
}

} // namespace gr::jadce
