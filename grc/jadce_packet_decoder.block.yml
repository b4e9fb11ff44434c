# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_packet_decoder
label: JADCE Packet Decoder
category: '[JADCE]/Packets'
flags: [python]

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

inputs:
-   label: slots
    domain: stream
    dtype: complex
    vlen: ${ antennas }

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
- ${ antennas >= 1 }
- ${ propagation is None or isinstance(propagation, jadce.propagation) }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.packet_decoder(${link}, ${antennas}, ${propagation}, ${frame_tag}, ${soft_bits})

documentation: |-
    Finds the devices in each slot from Frame Timing, and reads their packets. It learns the noise and the powers.

    Propagation: None for delays and paths that share the prefix and offsets of up to 1/75 of a subcarrier, or a jadce.propagation in seconds and Hz.

    report: a dictionary for each slot, with frame, status, active (the devices that were decoded), delays and undecoded (those that were only heard).

    pdus: a PDU for each packet, with the keys device, frame, snr_db, delay, offset and, if known, time.

    soft_bits: a PDU of floats for each device that was heard: log(P(0) / P(1)) of each coded bit.

file_format: 1
