# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_jadce_packet_format
label: JADCE Packet Format
category: '[JADCE]/Packets'
flags: [show_id, python, cpp]

parameters:
-   id: devices
    label: Devices
    dtype: int
    default: '400'
-   id: payload_bytes
    label: Payload Bytes
    dtype: int
    default: '26'
-   id: spreading
    label: Spreading
    dtype: int
    default: '4'
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '1.92e6'
-   id: fft_size
    label: FFT Size
    dtype: int
    default: '128'
    hide: part
-   id: prefix
    label: Prefix
    dtype: int
    default: '9'
    hide: part
-   id: subcarriers
    label: Subcarriers
    dtype: int
    default: '72'
    hide: part
-   id: symbols
    label: Pilot Symbols
    dtype: int
    default: '4'
    hide: part
# The C++ generator takes a variable's type from a parameter of this name.
-   id: value
    dtype: string
    hide: all

value: ${ jadce.packet_format(devices, payload_bytes, spreading, sample_rate, fft_size, prefix, subcarriers, symbols) }

templates:
    imports: from gnuradio import jadce
    var_make: |-
        self.${id} = ${id} = jadce.packet_format(
            ${devices}, ${payload_bytes}, ${spreading}, ${sample_rate}, ${fft_size}, ${prefix},
            ${subcarriers}, ${symbols})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/companion.h>'
    - '#include <gnuradio/jadce/packet_format.h>'
    var_make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        <% values = map(cpp.number, (devices, payload_bytes, spreading, sample_rate)) %>\
        <% grid = ', '.join('int(%s)' % cpp.number(each) for each in (fft_size, prefix, subcarriers, symbols)) %>\
        ${cpp.variable(id, 'packet_format', 'jadce::packet_format(%s, {%s})' % (', '.join(values), grid))}
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    An OFDM burst of a device's pilot and its coded, spread payload. It cannot change while the flowgraph runs.

    Payload Bytes: the longest payload.

    Spreading: the resource elements that carry each symbol. More make room for more devices at once, in a longer burst.

    Beacon Source, Packet Source and Frame Timing take a frame format. If this block is called link, give them link.frame_format(period=3000). Blocks that take a model take link.model(antennas=4).

file_format: 1
