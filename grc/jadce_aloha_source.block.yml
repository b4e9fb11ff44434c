# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_aloha_source
label: JADCE ALOHA Source
category: '[JADCE]/ALOHA'
flags: [python, cpp]

parameters:
-   id: link
    label: ALOHA Format
    dtype: raw
    default: jadce.aloha_format()
    hide: part
-   id: device
    label: Device
    dtype: int
    default: '0'
-   id: amplitude
    label: Amplitude
    dtype: real
    default: '0.2'
-   id: continuous
    label: Between Bursts
    dtype: enum
    options: ['True', 'False']
    option_labels: [Zeros, Nothing (Tagged)]
-   id: radio_rate
    label: Radio's Rate
    dtype: real
    default: '0'
    hide: ${ 'none' if radio_rate else 'part' }
-   id: counter
    label: First Counter
    dtype: int
    default: '0'
    hide: part
-   id: queue
    label: Queue Length
    dtype: int
    default: '1024'
    hide: part

inputs:
-   id: pdus
    domain: message

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(link, jadce.aloha_format) }
- ${ 0 <= device <= 65535 }
- ${ amplitude >= 0 }
- ${ radio_rate == 0 or radio_rate >= 0.63 * link.sample_rate }
- ${ 0 <= counter <= 65535 }
- ${ queue >= 1 }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.aloha_source(${link}, ${device}, amplitude=${amplitude}, continuous=${continuous},
            radio_rate=${radio_rate}, counter=${counter}, queue=${queue})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/aloha_source.h>'
    declarations: jadce::aloha_source::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::aloha_source::make(
            ${cpp.aloha_format(link)}, ${cpp.number(device)}, ${cpp.number(amplitude)},
            ${str(continuous).lower()}, ${', '.join(map(cpp.number, (radio_rate, counter, queue)))});
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Sends each PDU as a burst, at once. It needs no beacon and no common clock.

    ALOHA Format: the ID of a JADCE ALOHA Format, or the default one.

    Amplitude: the RMS of a burst. Its peaks are up to 4.5 times that.

    Between Bursts: with Zeros, a radio or a Throttle must set the pace. With Nothing, each burst has the tags tx_sob and tx_eob for a UHD sink, and packet_len for a Soapy sink's Length Tag Name.

    Radio's Rate: if not 0, bursts are resampled to this.

    pdus: a PDU of bytes, or text as QT GUI Message Edit Box sends it. One that is too long, or finds the queue full, is refused, counted and logged.

file_format: 1
