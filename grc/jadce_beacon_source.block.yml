# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_beacon_source
label: JADCE Beacon Source
category: '[JADCE]/Radio'
flags: [python, cpp]

parameters:
-   id: format
    label: Frame Format
    dtype: raw
    default: variable_jadce_frame_format_0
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
- ${ format.beacon_length > 0 }

templates:
    imports: from gnuradio import jadce
    make: jadce.beacon_source(${format}, ${amplitude}, ${frames}, ${continuous})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/beacon_source.h>'
    declarations: jadce::beacon_source::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::beacon_source::make(
            ${cpp.frame_format(format)}, ${cpp.number(amplitude)}, ${cpp.number(frames)},
            ${str(continuous).lower()});
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Sends the beacon at the start of each frame. One transmitter sends it for the whole cell, on the carrier and the clock that the devices share.

    Frame Format: the ID of a JADCE Frame Format.

    Amplitude: of each sample. The beacon should arrive at least as strong as the slot.

    Frames: how many frames to run for; 0 never stops.

    Output: Timed Bursts have tx_sob and tx_time on their first sample and tx_eob on their last, for a UHD sink with no length tag. Continuous fills the time between them with zeros, for a simulation or a radio without timed bursts.

file_format: 1
