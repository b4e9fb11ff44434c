// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/system_model.h>
#include <gnuradio/sync_block.h>

namespace gr::jadce {

/*!
 * \brief Turns rows of an ADC's integer codes into rows in the model's units.
 *
 * On I and on Q, code k becomes (k + 1/2) full_scale / 2^(code_bits - 1), less the DC
 * offset. By default the codes span the model's quantizer, so that each lands inside the
 * cell that its top bits name.
 */
class JADCE_API converter_input : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<converter_input>;

    /*!
     * \param format     "sc8" or "sc16": an item is M pairs of signed integers
     * \param code_bits  the bits that the codes span, such as 12 for -2048 to 2047;
     *                   0 for all 8 or 16
     * \param full_scale the value at the end of that span; 0 for 2^(bits - 1) steps of the
     *                   model's quantizer, or 1 if it has none
     * \param dc_offset  none, or one for each antenna, in the units of the output
     */
    static sptr make(const system_model& model,
                     const std::string& format = "sc16",
                     int code_bits = 0,
                     double full_scale = 0,
                     const std::vector<gr_complex>& dc_offset = {});
};

} // namespace gr::jadce
