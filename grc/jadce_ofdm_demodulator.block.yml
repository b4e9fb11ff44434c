# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_ofdm_demodulator
label: JADCE OFDM Demodulator
category: '[JADCE]/Radio'
flags: [python, cpp]

parameters:
-   id: model
    label: Model
    dtype: raw
    default: variable_jadce_model_0
    hide: part
-   id: format
    label: Frame Format
    dtype: raw
    default: variable_jadce_frame_format_0
    hide: part
-   id: frame_tag
    label: Frame Tag
    dtype: string
    default: frame

inputs:
-   label: slots
    domain: stream
    dtype: complex
    vlen: ${ model.antennas }

outputs:
-   label: rows
    domain: stream
    dtype: complex
    vlen: ${ model.antennas }

asserts:
- ${ isinstance(model, jadce.system_model) }
- ${ isinstance(format, jadce.frame_format) }
- ${ format.fft_size > 0 }
- ${ format.length == model.length }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.ofdm_demodulator(${model}, ${format}, ${frame_tag})
    callbacks:
    - set_model(${model})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/ofdm_demodulator.h>'
    declarations: jadce::ofdm_demodulator::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::ofdm_demodulator::make(${model}, ${format}, ${cpp.text(frame_tag)});
    callbacks:
    - set_model(${model})
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Turns each OFDM slot from Frame Timing into its rows of resource elements, for the EP Estimator. The FFT is unitary, so white noise keeps its power.

    Model, Frame Format: the IDs of a JADCE Model, and of the JADCE Frame Format that it names. The model's delays must fit in the prefix, and its receiver must be Gaussian.

    Frame Tag: that of Frame Timing. It goes on with the rows, so give the estimator the same.

file_format: 1
