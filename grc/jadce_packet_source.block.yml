# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_packet_source
label: JADCE Packet Source
category: '[JADCE]/Packets'
flags: [python, cpp]

parameters:
-   id: link
    label: Packet Format
    dtype: raw
    default: variable_jadce_packet_format_0
    hide: part
-   id: format
    label: Frame Format
    dtype: raw
    default: variable_jadce_packet_format_0.frame_format(period=3000)
    hide: part
-   id: device
    label: Device
    dtype: int
    default: '0'
-   id: amplitude
    label: Amplitude
    dtype: real
    default: '0.2'
-   id: frames
    label: Frames
    dtype: int
    default: '0'
    hide: ${ 'none' if frames else 'part' }
-   id: queue
    label: Queue Length
    dtype: int
    default: '64'
    hide: part

inputs:
-   id: pdus
    domain: message

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(link, jadce.packet_format) }
- ${ isinstance(format, jadce.frame_format) }
- ${ format.period > 0 and format.slot_length == link.burst_length }
- ${ 0 <= device < link.devices }
- ${ amplitude >= 0 }
- ${ frames >= 0 }
- ${ queue >= 1 }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.packet_source(
            ${link}, ${format}, ${device}, amplitude=${amplitude}, frames=${frames}, queue=${queue})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/packet_source.h>'
    declarations: jadce::packet_source::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::packet_source::make(
            ${cpp.packet_format(link)}, ${cpp.frame_format(format)},
            ${', '.join(map(cpp.number, (device, amplitude, frames, queue)))});
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Sends each PDU in the next free slot, with zeros in between. A radio or a Throttle must set its pace. The tag "frame" marks each slot, so that a simulation can go straight into Packet Decoder.

    Packet Format: the ID of a JADCE Packet Format. Frame Format: its frame_format(period=...).

    Amplitude: the RMS of a packet. Its peaks are about three times that.

    Frames: how many frames to run for; 0 never stops.

    pdus: a PDU of bytes, or text as QT GUI Message Edit Box sends it. One that is too long, or finds the queue full, is refused, counted and logged.

file_format: 1
