# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_quantizer
label: JADCE Quantizer
category: '[JADCE]/Radio'
flags: [python, cpp]

parameters:
-   id: bits
    label: Bits
    dtype: int
    default: '8'
-   id: step
    label: Step
    dtype: real
    default: 1 / 128
-   id: antennas
    label: Antennas
    dtype: int
    default: getattr(locals().get('variable_jadce_model_0'), 'antennas', 1)
    hide: part
-   id: type
    label: Output Type
    dtype: enum
    default: sc16
    options: [fc32, sc16, sc8]
    option_labels: [Complex float32, Complex int16, Complex int8]

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ antennas }

outputs:
-   domain: stream
    dtype: ${ type }
    vlen: ${ antennas }

asserts:
- ${ 1 <= bits <= min(16, int(type[2:])) }
- ${ step > 0 }
- ${ 1 <= antennas <= 1024 }

templates:
    imports: from gnuradio import jadce
    make: jadce.quantizer(${bits}, ${step}, ${antennas}, '${type}')

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/quantizer.h>'
    declarations: jadce::quantizer::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::quantizer::make(
            ${cpp.number(bits)}, ${cpp.number(step)}, ${cpp.number(antennas)}, "${type}");
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    A uniform mid-rise converter on I and on Q: the one in the quantized receiver, without its noise. The outer cells are unbounded.

    Bits: 1 to 16. Step: the width of a cell. jadce.best_step(bits) times the deviation of I gives the least error.

    Antennas: the samples in one item. By default it follows the first JADCE Model, or is 1.

    Output Type: floats are the levels (k + 1/2) x Step. Integers hold k in their top bits, as a radio's samples do and as JADCE Converter Input takes them.

file_format: 1
