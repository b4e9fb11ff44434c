# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_recording_source
label: JADCE Recording Source
category: '[JADCE]'
flags: [python]

parameters:
-   id: path
    label: Recording
    dtype: file_open
-   id: model
    label: Model
    dtype: raw
    default: variable_jadce_model_0
    hide: part
-   id: datatype
    label: Raw Sample Type
    dtype: enum
    options: [auto, cf32, cf64, ci32, ci16, ci8, cu8, cf32_be, cf64_be, ci32_be, ci16_be, rf32]
    option_labels: [From the Metadata or Name, cf32 (File Sink), cf64, ci32, ci16 (sc16), ci8 (sc8),
                    cu8, cf32 Big-Endian, cf64 Big-Endian, ci32 Big-Endian, ci16 Big-Endian,
                    rf32 (Real)]
    hide: ${ 'part' if datatype == 'auto' else 'none' }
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
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '0'
    hide: ${ 'none' if sample_rate else 'part' }
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: swap_iq
    label: Swap I and Q
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if swap_iq else 'part' }
-   id: remove_dc
    label: Remove DC
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if remove_dc else 'part' }
-   id: at_breaks
    label: At Breaks
    dtype: enum
    options: [stop, restart, continue]
    option_labels: [Time Is Lost, Time Restarts, Time Goes On]
    hide: ${ 'part' if at_breaks == 'stop' else 'none' }

outputs:
-   label: rows
    domain: stream
    dtype: ${ 'float' if model.field == 'real' else 'complex' }
    vlen: ${ model.antennas }

asserts:
- ${ isinstance(model, jadce.system_model) }
- ${ len(path) > 0 }
- ${ 0 <= code_bits <= 32 }
- ${ full_scale >= 0 }
- ${ sample_rate >= 0 }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.recording_source(${path}, ${model}, '${ '' if datatype == 'auto' else datatype }',
            ${code_bits}, ${full_scale}, ${sample_rate}, ${repeat}, ${swap_iq}, ${remove_dc},
            '${at_breaks}')

documentation: |-
    Plays a recording as rows of one sample an antenna, in the model's units. It runs as fast as the flowgraph takes them; add a Throttle to watch it. Follow it with JADCE Frame Timing, so that a gap loses only the frames that it hits.

    Recording: a SigMF recording, collection or archive, or a raw file of interleaved antennas. For one file an antenna, give a pattern such as rx*.dat.

    Model: the ID of a JADCE Model. It gives the number of antennas, and the quantizer that integer codes span.

    Raw Sample Type: for a file without metadata. By default it is taken from an ending such as .sc16, or else is cf32.

    Code Bits: the bits that integer codes span, such as 12 for -2048 to 2047; 0 for all.

    Full Scale: the value at the end of that span, or a factor on floating-point samples. With 0 it is what the recording says, the end of the model's quantizer, or 1.

    Sample Rate: for a recording that does not state it. With 0, time counts rows.

    Remove DC: subtract each antenna's mean. Only frames with no beacon and no idle rows need it, as JADCE Frame Timing corrects all others.

    At Breaks: what holds after a SigMF gap of unknown length.

    Output: the first row of each capture has the tags rx_time (from 0) and rx_rate, and rx_freq if it is known. Once time is lost, there is no rx_time.

file_format: 1
