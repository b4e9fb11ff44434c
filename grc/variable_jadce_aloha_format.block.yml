# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_jadce_aloha_format
label: JADCE ALOHA Format
category: '[JADCE]/ALOHA'
flags: [show_id, python, cpp]

parameters:
-   id: payload_bytes
    label: Payload Bytes
    dtype: int
    default: '26'
-   id: spreading
    label: Spreading
    dtype: int
    default: '4'
-   id: pilots
    label: Pilots
    dtype: int
    default: '8'
    hide: part
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '1.92e6'
# The C++ generator takes a variable's type from a parameter of this name.
-   id: value
    dtype: string
    hide: all

value: ${ jadce.aloha_format(payload_bytes, spreading, pilots, sample_rate) }

templates:
    imports: from gnuradio import jadce
    var_make: |-
        self.${id} = ${id} = jadce.aloha_format(${payload_bytes}, ${spreading}, ${pilots}, ${sample_rate})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/aloha_format.h>'
    - '#include <gnuradio/jadce/companion.h>'
    var_make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        <% values = map(cpp.number, (payload_bytes, spreading, pilots, sample_rate)) %>\
        ${cpp.variable(id, 'aloha_format', 'jadce::aloha_format(%s)' % ', '.join(values))}
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    A burst that a device may send at any time, with no beacon and no register. Both ends need the same, and it cannot change while the flowgraph runs.

    Payload Bytes: the longest payload, up to 255.

    Spreading: the resource elements that carry each symbol. More reach further and bear more collisions, in a longer burst.

    Pilots: the size of the pool from which each burst takes one.

    Sample Rate: the burst's own, of which it fills 57%. A radio may run at another.

file_format: 1
