# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_jadce_gaussian_mixture
label: JADCE Gaussian Mixture
category: '[JADCE]'
flags: [show_id, python, cpp]

parameters:
-   id: activity
    label: Activity
    dtype: raw
    default: '0.1'
-   id: weights
    label: Weights
    dtype: raw
    default: '[0.8, 0.2]'
-   id: covariances
    label: Covariances
    dtype: raw
    default: '[0.5, 3.0]'
    hide: part
-   id: means
    label: Means
    dtype: raw
    default: None
    hide: part
-   id: gains
    label: Gains
    dtype: raw
    default: None
    hide: part
# The C++ generator takes a variable's type from a parameter of this name.
-   id: value
    dtype: string
    hide: all

value: ${ jadce.gaussian_mixture(activity, weights, covariances, means, gains) }

templates:
    imports: from gnuradio import jadce
    var_make: self.${id} = ${id} = jadce.gaussian_mixture(${activity}, ${weights}, ${covariances}, ${means}, ${gains})
    callbacks:
    - self.set_${id}(jadce.gaussian_mixture(${activity}, ${weights}, ${covariances}, ${means}, ${gains}))

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/companion.h>'
    - '#include <gnuradio/jadce/gaussian_mixture.h>'
    var_make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        ${cpp.variable(id, 'gaussian_mixture', cpp.gaussian_mixture(activity, weights, covariances, means, gains))}
    callbacks:
    - |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->remake_${id}(${cpp.gaussian_mixture(activity, weights, covariances, means, gains)})
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    A prior for a JADCE Model: a device is silent, or draws its whole row from one of K Gaussians. In the model, choose Prior Variable and give this block's ID.

    Activity: the chance that a device is active; one value, or N.

    Weights: K shares, which are scaled to sum to 1.

    Covariances: a list of K numbers or M x M matrices, each about its component's mean.

    Means: None for zeros, K numbers that hold for every antenna, or a K x M matrix.

    Gains: None, or N power factors.

file_format: 1
