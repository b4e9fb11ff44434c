# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_packet_decoder
label: JADCE Packet Decoder
category: '[JADCE]/Packets'
flags: [python, cpp]

parameters:
-   id: link
    label: Packet Format
    dtype: raw
    default: variable_jadce_packet_format_0
    hide: part
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
-   id: propagation
    label: Propagation
    dtype: raw
    default: None
    hide: part
-   id: frame_tag
    label: Frame Tag
    dtype: string
    default: frame
-   id: soft_bits
    label: Soft Bits
    dtype: enum
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: channels
    label: Channels
    dtype: enum
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: method
    label: Method
    dtype: enum
    options: [turbo, lmmse_sic, lmmse]
    option_labels: [Turbo, LMMSE with SIC, One LMMSE Pass]
    hide: part
-   id: max_work
    label: Max Work
    dtype: real
    default: '1'
    hide: part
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
-   label: slots
    domain: stream
    dtype: complex
    vlen: ${ antennas }
-   id: command
    domain: message
    optional: true

outputs:
-   id: report
    domain: message
    optional: true
-   id: pdus
    domain: message
    optional: true
-   id: soft_bits
    domain: message
    optional: true
    hide: ${ soft_bits != 'True' }

asserts:
- ${ isinstance(link, jadce.packet_format) }
- ${ link.devices * link.subcarriers * link.symbols <= 2 ** 27 }
- ${ 1 <= antennas <= 1024 }
- ${ 1e-3 <= max_work <= 1e3 }
- ${ 1 <= threads <= 256 }
- ${ propagation is None or isinstance(propagation, jadce.propagation) }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.packet_decoder(${link}, ${antennas}, ${propagation}, ${frame_tag}, ${soft_bits},
            method='${method}', max_work=${max_work}, threads=${threads}, drop_late=${drop_late},
            channels=${channels})
    callbacks:
    - set_max_work(${max_work})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/packet_decoder.h>'
    declarations: jadce::packet_decoder::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::packet_decoder::make(
            ${cpp.packet_format(link)}, ${cpp.number(antennas)}, ${cpp.propagation(propagation)},
            ${cpp.text(frame_tag)}, ${str(soft_bits).lower()},
            { { "${method}", double(${cpp.number(max_work)}) }, int(${cpp.number(threads)}),
              ${str(drop_late).lower()}, ${str(channels).lower()} });
    callbacks:
    - set_max_work(${max_work})
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Finds the devices in each slot from Frame Timing, and reads their packets. It is told no noise and no power.

    Propagation: None for delays and paths that share the prefix and offsets of up to 1/75 of a subcarrier, or a jadce.propagation in seconds and Hz.

    Method: the turbo receiver, or one of its two baselines.

    Max Work: the bound on a slot's work, as a multiple of the usual one. A slot that reaches it gives the packets so far, and the status max_iterations. The port command takes it as max_work.

    Threads: that read slots side by side. The results do not depend on them.

    When Behind: Wait holds the stream back. Drop suits a radio: it skips the slots that find all threads busy, and reports each.

    report: a dictionary for each slot, with frame, status, active (the devices that were decoded), delays and undecoded (those that were only heard). A slot that shows a fault also has findings and advice.

    pdus: a PDU for each packet, with the keys device, frame, snr_db, delay, offset and, if known, time. With Channels, channel has the response of each subcarrier at each antenna.

    soft_bits: a PDU of floats for each device that was heard: log(P(0) / P(1)) of each coded bit.

file_format: 1
