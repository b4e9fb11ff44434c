# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_jadce_frame_format
label: JADCE Frame Format
category: '[JADCE]/Radio'
flags: [show_id, python, cpp]

parameters:
-   id: beacon_length
    label: Beacon Length
    dtype: int
    default: '256'
-   id: guard
    label: Guard
    dtype: int
    default: '16'
    hide: ${ 'none' if beacon_length else 'all' }
-   id: period
    label: Period
    dtype: int
    default: '1000'
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: start_time
    label: Start Time (s)
    dtype: real
    default: '0'
    hide: part
-   id: fft_size
    label: OFDM FFT Size
    dtype: int
    default: '0'
    hide: ${ 'none' if fft_size else 'part' }
-   id: prefix
    label: Prefix
    dtype: int
    default: '9'
    hide: &ofdm ${ 'none' if fft_size else 'all' }
-   id: subcarriers
    label: Subcarriers
    dtype: int
    default: '72'
    hide: *ofdm
-   id: symbols
    label: Symbols
    dtype: int
    default: '4'
    hide: *ofdm
# The C++ generator takes a variable's type from a parameter of this name.
-   id: value
    dtype: string
    hide: all

value: ${ jadce.frame_format(beacon_length, guard, period, sample_rate, start_time, fft_size, prefix, subcarriers, symbols) }

templates:
    imports: from gnuradio import jadce
    var_make: |-
        self.${id} = ${id} = jadce.frame_format(
            ${beacon_length}, ${guard}, ${period}, ${sample_rate}, ${start_time},
            ${fft_size}, ${prefix}, ${subcarriers}, ${symbols})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/companion.h>'
    - '#include <gnuradio/jadce/frame_format.h>'
    var_make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        <% values = map(cpp.number, (beacon_length, guard, period, sample_rate, start_time)) %>\
        <% grid = ', '.join('int(%s)' % cpp.number(each) for each in (fft_size, prefix, subcarriers, symbols)) %>\
        ${cpp.variable(id, 'frame_format', 'jadce::frame_format(%s, {%s})' % (', '.join(values), grid))}
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    What transmitters and receiver agree on. A frame is a beacon, a guard, the slot that holds the pilots, and silence until the next frame. It cannot change while the flowgraph runs.

    Beacon Length: a power of two from 64 to 16384 samples. With 0 there is no beacon and no guard, and slots are found by rx_time and the period.

    Guard: the samples of silence between beacon and slot.

    Period: the samples from the start of a frame to the next. Transmitters need it. A receiver of beacons takes 0 for "varies", but with a period it can count every lost frame.

    Sample Rate: for tx_time and rx_time. With 0, a receiver of beacons uses the stream's rx_rate tag.

    Start Time: the radio's time at which frame 0 starts. For a transmitter it must lie ahead when the flowgraph starts.

    OFDM FFT Size: 0 sends each row of a pilot as one sample. Otherwise the slot is so many Symbols, each with a cyclic Prefix, and half of the Subcarriers lie on each side of DC. Name this format in the JADCE Model, and put a JADCE OFDM Demodulator before the estimator.

file_format: 1
