# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_jadce_constellation_prior
label: JADCE Constellation Prior
category: '[JADCE]'
flags: [show_id, python, cpp]

parameters:
-   id: points
    label: Points
    dtype: raw
    default: '[1, -1]'
-   id: activity
    label: Activity
    dtype: raw
    default: '1.0'
-   id: gains
    label: Gains
    dtype: raw
    default: None
    hide: part
# The C++ generator takes a variable's type from a parameter of this name.
-   id: value
    dtype: string
    hide: all

value: ${ jadce.constellation_prior(points, activity, gains) }

templates:
    imports: from gnuradio import jadce
    var_make: self.${id} = ${id} = jadce.constellation_prior(${points}, ${activity}, ${gains})
    callbacks:
    - self.set_${id}(jadce.constellation_prior(${points}, ${activity}, ${gains}))

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/companion.h>'
    - '#include <gnuradio/jadce/constellation_prior.h>'
    var_make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        ${cpp.variable(id, 'constellation_prior', cpp.constellation_prior(points, activity, gains))}
    callbacks:
    - |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->remake_${id}(${cpp.constellation_prior(points, activity, gains)})
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    A prior for a JADCE Model, for signal detection: each entry of an active row is one of the points, with equal chances. In the model, choose Prior Variable and give this block's ID.

    Points: a list of symbols, or the ID of a Constellation Object.

    Activity: below 1, devices may also be silent; one value, or N.

    Gains: None, or N power factors.

file_format: 1
