# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_jadce_prach_config
label: JADCE PRACH Config
category: '[JADCE]/PRACH'
flags: [show_id, python, cpp]

parameters:
-   id: format
    label: Format
    dtype: enum
    options: ['0', '1', '2', '3', A1, A2, A3, B1, B2, B3, B4, C0, C2, A1/B1, A2/B2, A3/B3,
              LTE0, LTE1, LTE2, LTE3]
-   id: spacing
    label: Spacing (Hz)
    dtype: real
    default: '15000'
    options: ['15000', '30000', '60000', '120000']
    option_labels: [15 kHz, 30 kHz, 60 kHz, 120 kHz]
    hide: ${ 'all' if str(format)[0] in '0123L' else 'none' }
-   id: root_index
    label: Root Index
    dtype: int
    default: '0'
-   id: zone
    label: Zone
    dtype: int
    default: '1'
-   id: restricted_set
    label: Restricted Set
    dtype: enum
    options: [unrestricted, A, B]
    option_labels: [Unrestricted, Type A, Type B]
    hide: ${ 'part' if restricted_set == 'unrestricted' else 'none' }
-   id: carrier_spacing
    label: Carrier Spacing (Hz)
    dtype: real
    default: '0'
    options: ['0', '15000', '30000', '60000', '120000']
    option_labels: [Default, 15 kHz, 30 kHz, 60 kHz, 120 kHz]
    hide: ${ 'none' if carrier_spacing else 'part' }
-   id: symbol
    label: Starting Symbol
    dtype: raw
    default: None
    hide: ${ 'part' if symbol is None else 'none' }
# The C++ generator takes a variable's type from a parameter of this name.
-   id: value
    dtype: string
    hide: all

value: ${ jadce.prach_config(str(format), root_index, zone, 0 if str(format)[0] in '0123L' else spacing, str(restricted_set), carrier_spacing, symbol) }

templates:
    imports: from gnuradio import jadce
    var_make: |-
        self.${id} = ${id} = jadce.prach_config(
            '${format}', ${root_index}, ${zone}, ${None if str(format)[0] in '0123L' else spacing},
            '${restricted_set}', ${carrier_spacing}, ${symbol})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/companion.h>'
    - '#include <gnuradio/jadce/prach_config.h>'
    var_make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        <% values = ['"%s"' % format, *map(cpp.number, (root_index, zone, 0 if str(format)[0] in '0123L' else spacing))] %>\
        <% values += ['"%s"' % restricted_set, cpp.number(carrier_spacing), 'std::nullopt' if symbol() is None else cpp.number(symbol)] %>\
        ${cpp.variable(id, 'prach_config', 'jadce::prach_config(%s)' % ', '.join(values))}
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    The 64 random-access preambles of an LTE or 5G NR cell (3GPP TS 38.211, 6.3.3), for occasions that you place by hand. A JADCE PRACH Cell places them from the cell's own numbers. Neither can change while the flowgraph runs.

    Format: NR's 0 to 3 and LTE0 to LTE3 are long, with 839 subcarriers. The others are short, with 139.

    Spacing: of a short format's subcarriers, msg1-SubcarrierSpacing.

    Root Index: the first logical root, prach-RootSequenceIndex: up to 837 for a long format, and 137 for a short one.

    Zone: zeroCorrelationZoneConfig, from 0 to 15.

    Restricted Set: restrictedSetConfig, for a long format. LTE's highSpeedFlag is type A.

    Carrier Spacing: of the uplink, which sets the step of the timing advance. The default is 15 kHz for a long format, and Spacing for a short one.

    Starting Symbol: of a short format, counted in its subframe, or None. It may lengthen the prefix, and picks the A or the B of a mixed format.

file_format: 1
