# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_prach_detector
label: JADCE PRACH Detector
category: '[JADCE]/PRACH'
flags: [python, cpp]

parameters:
-   id: config
    label: PRACH Cell or Config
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
    hide: ${ 'all' if hasattr(config, 'period') else 'none' }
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
-   id: first_preamble
    label: First Preamble
    dtype: int
    default: '0'
    hide: ${ 'none' if first_preamble else 'part' }
-   id: last_preamble
    label: Last Preamble
    dtype: int
    default: '63'
    hide: ${ 'part' if last_preamble == 63 else 'none' }
-   id: max_work
    label: Max Work
    dtype: real
    default: '1'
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
- ${ isinstance(config, (jadce.prach_config, jadce.prach_cell)) }
- ${ sample_rate >= jadce.companion.prach_band(config, center) }
- ${ hasattr(config, 'period') or start >= 0 }
- ${ hasattr(config, 'period') or period == 0 or period >= config.duration - 1e-12 }
- ${ 1 <= antennas <= 1024 }
- ${ 1 <= threads <= 256 }
- ${ 1e-12 <= false_alarm_rate <= 0.1 }
- ${ 0 <= first_preamble <= last_preamble < 64 }
- ${ 1e-6 <= max_work <= 1000 }

templates:
    imports: |-
        from gnuradio import jadce
        import gnuradio.jadce.companion
    make: |-
        jadce.prach_detector(${config}, ${sample_rate}, ${antennas}, ${start},
        % if not hasattr(config(), 'period'):
            period=${period},
        % endif
            center=${center}, false_alarm_rate=${false_alarm_rate}, threads=${threads},
            drop_late=${drop_late}, first_preamble=${first_preamble},
            last_preamble=${last_preamble}, max_work=${max_work})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/prach_detector.h>'
    declarations: jadce::prach_detector::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        <% times = [start] if hasattr(config(), 'period') else [start, period] %>\
        <% values = sample_rate, antennas, *times, center, false_alarm_rate, threads %>\
        this->${id} = jadce::prach_detector::make(
            ${config}, ${', '.join(map(cpp.number, values))}, ${str(drop_late).lower()},
            {${cpp.number(first_preamble)}, ${cpp.number(last_preamble)}, ${cpp.number(max_work)}});
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Finds the preambles of each PRACH occasion in a stream of rows, weak ones beside strong ones too. It needs no noise level.

    PRACH Cell or Config: the ID of a JADCE PRACH Cell, which places the occasions, or of a JADCE PRACH Config.

    Sample Rate: any that covers the preamble's subcarriers.

    Antennas: the samples in a row. Join the streams of several with Streams to Vector.

    Start: from the first row to the first occasion, where an undelayed preamble's prefix begins. With a cell, to the start of frame 0, which may be negative. Rows that rx_time shows to be lost are counted.

    Period: from one occasion to the next; 0 for just one.

    Center: the frequency of the middle subcarrier in the stream. With a cell, of the middle of the carrier.

    False Detection Rate: the share of empty occasions in which a preamble is found.

    Threads: that search occasions side by side. The results do not depend on them.

    When Behind: Wait holds the stream back. Drop suits a radio: occasions that find all threads busy get the status late.

    First Preamble, Last Preamble: those to report. Only their roots are searched.

    Max Work: the bound on an occasion's work, as a multiple of the usual one of about a second.

    Report: a dictionary for each occasion, with occasion, row, status, noise, carrier_error (Hz) and clock_error, and the lists preambles, delays (s), timing_advances and powers. With a cell it also has frame, subframe, slot, symbol, frequency_index and ra_rnti. Occasions that were cut have the status overflow or incomplete, and a count. After a break of unknown length the status is time_lost. An occasion that shows a fault also has findings and advice.

file_format: 1
