# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_jadce_directional_prior
label: JADCE Directional Prior
category: '[JADCE]'
flags: [show_id, python, cpp]

parameters:
-   id: activity
    label: Activity
    dtype: raw
    default: '0.1'
-   id: antennas
    label: Antennas
    dtype: int
    default: '64'
-   id: spread_deg
    label: Angle Spread (deg)
    dtype: real
    default: '3'
-   id: sector_deg
    label: Sector (deg)
    dtype: raw
    default: (-60, 60)
-   id: gains
    label: Gains
    dtype: raw
    default: None
    hide: part
-   id: spread_db
    label: Power Spread (dB)
    dtype: real
    default: '0'
    hide: part
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: '0.5'
    hide: part
# The C++ generator takes a variable's type from a parameter of this name.
-   id: value
    dtype: string
    hide: all

value: ${ jadce.directional_prior(activity, antennas, spread_deg, sector_deg, gains, spread_db, spacing) }

templates:
    imports: from gnuradio import jadce
    var_make: self.${id} = ${id} = jadce.directional_prior(${activity}, ${antennas}, ${spread_deg}, ${sector_deg}, ${gains}, ${spread_db}, ${spacing})
    callbacks:
    - self.set_${id}(jadce.directional_prior(${activity}, ${antennas}, ${spread_deg}, ${sector_deg}, ${gains}, ${spread_db}, ${spacing}))

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/companion.h>'
    - '#include <gnuradio/jadce/directional_prior.h>'
    var_make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        ${cpp.variable(id, 'directional_prior', cpp.directional_prior(activity, antennas, spread_deg, sector_deg, gains, spread_db, spacing))}
    callbacks:
    - |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->remake_${id}(${cpp.directional_prior(activity, antennas, spread_deg, sector_deg, gains, spread_db, spacing)})
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    A prior for a JADCE Model: a device is silent, or reaches a uniform linear array from a direction of its own. In the model, choose Prior Variable, give this block's ID, and set the same Antennas. The estimator's report then has each active device's direction.

    Activity: the chance that a device is active; one value, or N.

    Angle Spread: the standard deviation of a device's angles about its direction.

    Sector: the range of the directions, from broadside.

    Gains: None, or N power factors.

    Power Spread: in each frame an active device's power is uniform in dB over a range this wide.

    Spacing: between antennas.

file_format: 1
