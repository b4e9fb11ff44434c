# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_channel_model
label: JADCE Channel Model
category: '[JADCE]'
flags: [python, cpp]

parameters:
-   id: model
    label: Model
    dtype: raw
    default: variable_jadce_model_0
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'

inputs:
-   label: rows
    domain: stream
    dtype: ${ 'float' if model.field == 'real' else 'complex' }
    vlen: ${ model.antennas }
-   id: command
    domain: message
    optional: true

outputs:
-   label: samples
    domain: stream
    dtype: ${ 'float' if model.field == 'real' else 'complex' }
    vlen: ${ model.antennas }

asserts:
- ${ isinstance(model, jadce.system_model) }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.channel_model(${model}, ${seed})
    callbacks:
    - set_model(${model})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/channel_model.h>'
    declarations: jadce::channel_model::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::channel_model::make(${model}, ${cpp.number(seed)});
    callbacks:
    - set_model(${model})
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Sends the active devices' pilots over their channels, adds noise and converts: Y = Q(HX + W).

    Model: the ID of a JADCE Model. Give this block a model of its own to see what a mismatch does to the estimator.

    Seed: of the noise.

    Input: N rows a frame, from a JADCE Device Source.

    Output: L rows a frame, each one sample across the M antennas.

    command: a dictionary or pair with the keys snr_db, bits or activity changes the model from the next frame on.

file_format: 1
