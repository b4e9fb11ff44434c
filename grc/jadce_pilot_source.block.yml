# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_pilot_source
label: JADCE Pilot Source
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
-   id: device
    label: Device
    dtype: int
    default: '0'
-   id: activity
    label: Activity
    dtype: real
    default: '1'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: amplitude
    label: Amplitude
    dtype: real
    default: '0.5'
-   id: frames
    label: Frames
    dtype: int
    default: '0'
    hide: ${ 'none' if frames else 'part' }
-   id: continuous
    label: Output
    dtype: enum
    default: 'True'
    options: ['False', 'True']
    option_labels: [Timed Bursts, Continuous]

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(format, jadce.frame_format) }
- ${ format.period > 0 }
- ${ continuous == 'True' or format.sample_rate > 0 }
- ${ amplitude >= 0 }
- ${ frames >= 0 }
- ${ isinstance(model, jadce.system_model) }
- ${ format.period >= format.slot_offset + (format.slot_length or model.length) }
- ${ format.length in (0, model.length) }
- ${ 0 <= device < model.devices }
- ${ 0 <= activity <= 1 }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.pilot_source(
            ${model}, ${format}, ${device}, amplitude=${amplitude}, frames=${frames},
            continuous=${continuous}, activity=${activity}, seed=${seed})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/pilot_source.h>'
    declarations: jadce::pilot_source::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::pilot_source::make(
            ${model}, ${format}, ${cpp.number(device)}, ${cpp.number(amplitude)},
            ${cpp.number(frames)}, ${str(continuous).lower()}, ${cpp.number(activity)},
            ${cpp.number(seed)});
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Sends one device's pilot in the slot of each frame in which the device is active, as OFDM if the format says so.

    Model, Frame Format: the IDs of a JADCE Model and a JADCE Frame Format.

    Device: the column of the model's pilots, from 0.

    Activity: the chance of sending in a frame. The Seed and the device's number decide in which.

    Amplitude: a factor on the pilot. The generated families have unit energy, so about 1 / sqrt(L) a sample.

    Frames: how many frames to run for; 0 never stops.

    Output: Timed Bursts have tx_sob and tx_time on their first sample and tx_eob on their last, for a UHD sink with no length tag. Continuous fills the time between them with zeros, for a simulation or a radio without timed bursts.

file_format: 1
