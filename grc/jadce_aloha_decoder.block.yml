# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_aloha_decoder
label: JADCE ALOHA Decoder
category: '[JADCE]/ALOHA'
flags: [python, cpp]

parameters:
-   id: link
    label: ALOHA Format
    dtype: raw
    default: jadce.aloha_format()
    hide: part
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
-   id: max_offset
    label: Max CFO (Hz)
    dtype: real
    default: '40e3'
-   id: radio_rate
    label: Radio's Rate
    dtype: real
    default: '0'
    hide: ${ 'none' if radio_rate else 'part' }
-   id: vectors
    label: Input
    dtype: enum
    options: ['False', 'True']
    option_labels: [A Stream Each, Sample Vectors]
    hide: part
-   id: method
    label: Method
    dtype: enum
    options: [turbo, sic, single_user]
    option_labels: [Turbo, SIC, No Cancellation]
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ antennas if vectors == 'True' else 1 }
    multiplicity: ${ 1 if vectors == 'True' else antennas }

outputs:
-   id: pdus
    domain: message
    optional: true
-   id: report
    domain: message
    optional: true

asserts:
- ${ isinstance(link, jadce.aloha_format) }
- ${ 1 <= antennas <= 64 }
- ${ 0 <= max_offset <= link.sample_rate / 8 }
- ${ radio_rate == 0 or radio_rate >= 0.63 * link.sample_rate + 2.2 * max_offset }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.aloha_decoder(${link}, ${antennas}, max_offset=${max_offset}, radio_rate=${radio_rate},
            method='${method}', vectors=${vectors})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/aloha_decoder.h>'
    declarations: jadce::aloha_decoder::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::aloha_decoder::make(
            ${cpp.aloha_format(link)}, ${cpp.number(antennas)},
            { double(${cpp.number(max_offset)}), double(${cpp.number(radio_rate)}), "${method}" },
            ${str(vectors).lower()});
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Finds bursts at any time and carrier, and reads their packets, even when they collide. Connect a radio's channels straight to it.

    ALOHA Format: the ID of a JADCE ALOHA Format, or the default one.

    Max CFO: two crystals of 20 ppm are up to 40 kHz apart at 1 GHz. A wider search costs little.

    Radio's Rate: if not 0, the input is resampled from this.

    Method: the turbo receiver, or one of its two baselines.

    pdus: a PDU for each packet, with the keys device, counter, time, start, offset (the CFO in Hz) and snr_db.

    report: a dictionary whose event is undecoded, overflow, finding or status. A finding names a fault of the radio or the settings. The status has the level, the clipping and the load.

file_format: 1
