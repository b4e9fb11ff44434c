# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_prach_detector
label: JADCE PRACH Detector
category: '[JADCE]/PRACH'
flags: [python, cpp]

parameters:
-   id: config
    label: PRACH Config
    dtype: raw
    default: variable_jadce_prach_config_0
    hide: part
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '1.92e6'
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
-   id: start
    label: Start (s)
    dtype: real
    default: '0'
-   id: period
    label: Period (s)
    dtype: real
    default: '0.01'
-   id: center
    label: Center (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if center else 'part' }
-   id: false_alarm_rate
    label: False Detection Rate
    dtype: real
    default: '5e-4'
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: drop_late
    label: When Behind
    dtype: enum
    options: ['False', 'True']
    option_labels: [Wait, Drop]
    hide: part

inputs:
-   label: rows
    domain: stream
    dtype: complex
    vlen: ${ antennas }

outputs:
-   id: report
    domain: message
    optional: true

asserts:
- ${ isinstance(config, jadce.prach_config) }
- ${ sample_rate >= config.length * config.spacing + 2 * abs(center) }
- ${ start >= 0 }
- ${ period == 0 or period >= config.duration - 1e-12 }
- ${ antennas >= 1 }
- ${ 1 <= threads <= 256 }
- ${ 1e-12 <= false_alarm_rate <= 0.1 }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.prach_detector(${config}, ${sample_rate}, ${antennas}, ${start}, ${period},
            ${center}, ${false_alarm_rate}, threads=${threads}, drop_late=${drop_late})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/prach_detector.h>'
    declarations: jadce::prach_detector::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        <% values = sample_rate, antennas, start, period, center, false_alarm_rate, threads %>\
        this->${id} = jadce::prach_detector::make(
            ${config}, ${', '.join(map(cpp.number, values))}, ${str(drop_late).lower()});
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Finds the preambles of each PRACH occasion in a stream of rows, weak ones beside strong ones too. It needs no noise level.

    PRACH Config: the ID of a JADCE PRACH Config.

    Sample Rate: any that covers the preamble's subcarriers.

    Antennas: the samples in a row. Join the streams of several with Streams to Vector.

    Start: from the first row to the first occasion, where an undelayed preamble's prefix begins. Rows that rx_time shows to be lost are counted.

    Period: from one occasion to the next; 0 for just one.

    Center: the frequency of the middle subcarrier in the stream.

    False Detection Rate: the share of empty occasions in which a preamble is found.

    Threads: that search occasions side by side. The results do not depend on them.

    When Behind: Wait holds the stream back. Drop suits a radio: occasions that find all threads busy get the status late.

    Report: a dictionary for each occasion, with occasion, row, status and noise, and the lists preambles, delays (s), timing_advances and powers. Occasions that were cut have the status overflow or incomplete, and a count.

file_format: 1
