# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_jadce_prach_config
label: JADCE PRACH Config
category: '[JADCE]/PRACH'
flags: [show_id, python, cpp]

parameters:
-   id: format
    label: Format
    dtype: enum
    options: ['0', '1', '2', '3', A1, A2, A3, B1, B2, B3, B4, C0, C2]
-   id: spacing
    label: Spacing (Hz)
    dtype: real
    default: '15000'
    options: ['15000', '30000', '60000', '120000']
    option_labels: [15 kHz, 30 kHz, 60 kHz, 120 kHz]
    hide: ${ 'all' if str(format).isdigit() else 'none' }
-   id: root_index
    label: Root Index
    dtype: int
    default: '0'
-   id: zone
    label: Zone
    dtype: int
    default: '1'
# The C++ generator takes a variable's type from a parameter of this name.
-   id: value
    dtype: string
    hide: all

value: ${ jadce.prach_config(str(format), root_index, zone, 0 if str(format).isdigit() else spacing) }

templates:
    imports: from gnuradio import jadce
    var_make: |-
        self.${id} = ${id} = jadce.prach_config(
            '${format}', ${root_index}, ${zone}, ${None if str(format).isdigit() else spacing})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/companion.h>'
    - '#include <gnuradio/jadce/prach_config.h>'
    var_make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        <% values = map(cpp.number, (root_index, zone, 0 if str(format).isdigit() else spacing)) %>\
        ${cpp.variable(id, 'prach_config', 'jadce::prach_config("%s", %s)' % (format, ', '.join(values)))}
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    The 64 random-access preambles of an LTE or 5G NR cell, with an unrestricted set (3GPP TS 38.211, 6.3.3). It cannot change while the flowgraph runs.

    Format: 0 to 3 are long, with 839 subcarriers, and 0 is also LTE's. A1 to C2 are short, with 139.

    Spacing: of a short format's subcarriers, msg1-SubcarrierSpacing.

    Root Index: the first logical root, prach-RootSequenceIndex: up to 837 for a long format, and 137 for a short one.

    Zone: zeroCorrelationZoneConfig, from 0 to 15.

file_format: 1
