# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_device_source
label: JADCE Device Source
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
-   id: frames
    label: Frames
    dtype: int
    default: '0'
    hide: ${ 'none' if frames else 'part' }
-   id: measured
    label: Measured Rows
    dtype: raw
    default: None
    hide: part

inputs:
-   id: command
    domain: message
    optional: true

outputs:
-   label: rows
    domain: stream
    dtype: ${ 'float' if model.field == 'real' else 'complex' }
    vlen: ${ model.antennas }

asserts:
- ${ isinstance(model, jadce.system_model) }
- ${ seed >= 0 }
- ${ frames >= 0 }
- ${ measured is None or jadce.draw_devices(model, 0, 0, measured) }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.device_source(${model}, ${seed}, ${frames}, ${measured})
    callbacks:
    - set_model(${model})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/companion.h>'
    - '#include <gnuradio/jadce/device_source.h>'
    declarations: jadce::device_source::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::device_source::make(
            ${model}, ${cpp.number(seed)}, ${cpp.number(frames)}, ${cpp.matrix(measured)});
    callbacks:
    - set_model(${model})
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Draws which devices are active in each frame, and their channels to the antennas.

    Model: the ID of a JADCE Model.

    Seed: the same seed gives the same frames. 0 is a seed like any other.

    Frames: how many to send; 0 never stops.

    Measured Rows: None to draw from the model's prior, or a matrix of M columns, such as jadce.load_matrix('channels.npy'). An active device then gets one of its rows, with a random phase.

    Output: N rows a frame, one for each device, zero for a silent one. The first row has the tag jadce_frame.

    command: a dictionary or pair with the key activity changes it from the next frame on.

file_format: 1
