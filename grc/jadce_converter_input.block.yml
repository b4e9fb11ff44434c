# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_converter_input
label: JADCE Converter Input
category: '[JADCE]/Radio'
flags: [python, cpp]

parameters:
-   id: model
    label: Model
    dtype: raw
    default: variable_jadce_model_0
    hide: part
-   id: type
    label: Input Type
    dtype: enum
    options: [sc16, sc8]
    option_labels: [Complex int16, Complex int8]
-   id: code_bits
    label: Code Bits
    dtype: int
    default: '0'
    hide: ${ 'none' if code_bits else 'part' }
-   id: full_scale
    label: Full Scale
    dtype: real
    default: '0'
    hide: ${ 'none' if full_scale else 'part' }
-   id: dc_offset
    label: DC Offset
    dtype: raw
    default: None
    hide: part

inputs:
-   domain: stream
    dtype: ${ type }
    vlen: ${ model.antennas }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ model.antennas }

asserts:
- ${ isinstance(model, jadce.system_model) }
- ${ 0 <= code_bits <= int(type[2:]) }
- ${ getattr(model.receiver, 'bits', 0) <= (code_bits or int(type[2:])) }
- ${ full_scale >= 0 }
- ${ dc_offset is None or len(dc_offset) == model.antennas }

templates:
    imports: from gnuradio import jadce
    make: jadce.converter_input(${model}, '${type}', ${code_bits}, ${full_scale}, ${dc_offset})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/converter_input.h>'
    declarations: jadce::converter_input::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::converter_input::make(
            ${cpp.named_model(model)}, "${type}", ${cpp.number(code_bits)}, ${cpp.number(full_scale)},
            { ${", ".join("gr_complex(%r, %r)" % (z.real, z.imag)
                          for z in map(complex, [] if dc_offset() is None else dc_offset()))} });
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Turns rows of a converter's integer codes into complex rows in the model's units. On I and on Q, code k becomes (k + 1/2) x Full Scale / 2^(Code Bits - 1), less the DC offset.

    Model: the ID of a JADCE Model.

    Code Bits: the bits that the codes span, such as 12 for -2048 to 2047; 0 for all 8 or 16.

    Full Scale: the value at the end of that span. With 0 the codes span the model's quantizer, so that each lands in the cell that its top bits name; without a quantizer it is 1.

    DC Offset: None, or one value for each antenna in the units of the output, such as jadce.calibrate(silent).dc_offset.

    Input: one row of M samples an item. Streams to Vector makes it from a radio's channels, with type Short (sc16) or Byte (sc8) and a vector length of 2.

file_format: 1
