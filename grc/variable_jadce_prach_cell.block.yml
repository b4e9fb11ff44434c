# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_jadce_prach_cell
label: JADCE PRACH Cell
category: '[JADCE]/PRACH'
flags: [show_id, python, cpp]

parameters:
-   id: standard
    label: Standard
    dtype: enum
    options: [nr, lte]
    option_labels: [5G NR, LTE]
-   id: duplex
    label: Duplex
    dtype: enum
    options: [fdd, tdd]
    option_labels: [FDD, TDD]
-   id: configuration_index
    label: Configuration Index
    dtype: int
    default: '16'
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
-   id: resource_blocks
    label: Resource Blocks
    dtype: int
    default: '6'
-   id: carrier_spacing
    label: Carrier Spacing (Hz)
    dtype: real
    default: '15000'
    options: ['15000', '30000', '60000']
    option_labels: [15 kHz, 30 kHz, 60 kHz]
-   id: spacing
    label: Preamble Spacing (Hz)
    dtype: real
    default: '0'
    options: ['0', '15000', '30000']
    option_labels: [Default, 15 kHz, 30 kHz]
    hide: ${ 'none' if spacing else 'part' }
-   id: frequency_start
    label: Frequency Start
    dtype: int
    default: '0'
-   id: frequency_occasions
    label: Frequency Occasions
    dtype: int
    default: '1'
    options: ['1', '2', '4', '8']
# The C++ generator takes a variable's type from a parameter of this name.
-   id: value
    dtype: string
    hide: all

value: ${ jadce.prach_cell(configuration_index, root_index, zone, resource_blocks, frequency_start, frequency_occasions, str(duplex), carrier_spacing, spacing, str(restricted_set), str(standard)) }

templates:
    imports: from gnuradio import jadce
    var_make: |-
        self.${id} = ${id} = jadce.prach_cell(
            ${configuration_index}, ${root_index}, ${zone}, ${resource_blocks}, ${frequency_start},
            ${frequency_occasions}, '${duplex}', ${carrier_spacing}, ${spacing},
            '${restricted_set}', '${standard}')

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/companion.h>'
    - '#include <gnuradio/jadce/prach_cell.h>'
    var_make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        <% counts = configuration_index, root_index, zone, resource_blocks, frequency_start, frequency_occasions %>\
        <% values = [*map(cpp.number, counts), '"%s"' % duplex, cpp.number(carrier_spacing), cpp.number(spacing), '"%s"' % restricted_set, '"%s"' % standard] %>\
        ${cpp.variable(id, 'prach_cell', 'jadce::prach_cell(%s)' % ', '.join(values))}
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    A cell's PRACH preambles and occasions, from the numbers that it broadcasts in NR's SIB1 or LTE's SIB2. It covers NR in FR1, and LTE with FDD. It cannot change while the flowgraph runs.

    Configuration Index: prach-ConfigurationIndex, or LTE's prach-ConfigIndex. It sets the format and the times.

    Root Index: the first logical root, prach-RootSequenceIndex.

    Zone: zeroCorrelationZoneConfig.

    Restricted Set: restrictedSetConfig. LTE's highSpeedFlag is type A.

    Resource Blocks, Carrier Spacing: of the uplink carrier.

    Preamble Spacing: msg1-SubcarrierSpacing. The default is a long format's own, or else the carrier's.

    Frequency Start: the first occasion's lowest resource block, counted from the carrier's: msg1-FrequencyStart, or LTE's prach-FreqOffset.

    Frequency Occasions: msg1-FDM.

file_format: 1
