# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_prach_source
label: JADCE PRACH Source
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
-   id: preamble
    label: Preamble
    dtype: int
    default: '0'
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
-   id: amplitude
    label: Amplitude
    dtype: real
    default: '0.25'
-   id: occasions
    label: Occasions
    dtype: int
    default: '0'
    hide: ${ 'none' if occasions else 'part' }
-   id: frequency_index
    label: Frequency Index
    dtype: int
    default: '0'
    hide: ${ 'none' if getattr(config, 'frequency_occasions', 1) > 1 or frequency_index else 'all' }

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(config, (jadce.prach_config, jadce.prach_cell)) }
- ${ sample_rate >= jadce.companion.prach_band(config, center) }
- ${ hasattr(config, 'period') or start >= 0 }
- ${ hasattr(config, 'period') or period == 0 or period >= config.duration - 1e-12 }
- ${ 0 <= preamble < 64 }
- ${ amplitude >= 0 }
- ${ occasions >= 0 }
- ${ 0 <= frequency_index < getattr(config, 'frequency_occasions', 1) }

templates:
    imports: |-
        from gnuradio import jadce
        import gnuradio.jadce.companion
    make: |-
        jadce.prach_source(${config}, ${sample_rate}, ${preamble}, ${start},
        % if hasattr(config(), 'period'):
            frequency_index=${frequency_index},
        % else:
            period=${period},
        % endif
            center=${center}, amplitude=${amplitude}, occasions=${occasions})
    callbacks:
    - set_preamble(${preamble})
    - set_amplitude(${amplitude})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/prach_source.h>'
    declarations: jadce::prach_source::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        <% rest = (center, amplitude, occasions, frequency_index) if hasattr(config(), 'period') else (period, center, amplitude, occasions) %>\
        <% values = sample_rate, preamble, start, *rest %>\
        this->${id} = jadce::prach_source::make(
            ${config}, ${', '.join(map(cpp.number, values))});
    callbacks:
    - |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        set_preamble(${cpp.number(preamble)})
    - |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        set_amplitude(${cpp.number(amplitude)})
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Sends a preamble in each PRACH occasion, and zeros in between.

    PRACH Cell or Config: the ID of a JADCE PRACH Cell, which places the occasions, or of a JADCE PRACH Config.

    Sample Rate: any that covers the preamble's subcarriers.

    Preamble: from 0 to 63. A change takes effect at the next occasion, as does one of the amplitude.

    Start: from the first sample to the first preamble, or with a cell to the start of frame 0. Add a device's delay here; it need not be whole samples.

    Period: from one occasion to the next; 0 for just one.

    Center: the frequency of the middle subcarrier. With a cell, of the middle of the carrier.

    Amplitude: the root of a preamble's mean power. Its peaks are up to 2.3 times as high.

    Occasions: how many to send; 0 never stops.

    Frequency Index: which of a cell's occasions in frequency it uses.

file_format: 1
