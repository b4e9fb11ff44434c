# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_jadce_model
label: JADCE Model
category: '[JADCE]'
flags: [show_id, python, cpp]

parameters:
-   id: source
    label: Defined By
    dtype: enum
    options: [parameters, file]
    option_labels: [Parameters, Model File]
    hide: part
-   id: file
    label: Model File
    dtype: file_open
    hide: ${ 'none' if source == 'file' else 'all' }
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '10'
    hide: ${ 'none' if source != 'file' and noise_from == 'snr' else 'all' }
-   id: receiver_type
    label: Receiver
    dtype: enum
    options: [gaussian, quantized, magnitude, other]
    option_labels: [Gaussian, Quantized, Magnitude Only, Receiver Variable]
    hide: ${ 'all' if source == 'file' else 'none' }
-   id: bits
    label: Bits
    dtype: int
    default: '3'
    hide: ${ 'none' if source != 'file' and receiver_type == 'quantized' else 'all' }
-   id: receiver
    label: Receiver Variable
    dtype: raw
    default: None
    hide: ${ 'part' if source != 'file' and receiver_type == 'other' else 'all' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '4'
    hide: ${ 'all' if source == 'file' else 'none' }
-   id: devices
    label: Devices
    dtype: int
    default: '256'
    hide: ${ 'all' if source == 'file' or pilot_family in ('matrix', 'file') else 'none' }
-   id: activity
    label: Activity
    dtype: raw
    default: '0.1'
    hide: ${ 'all' if source == 'file' or prior_type == 'other' else 'none' }
-   id: length
    label: Pilot Length
    dtype: int
    default: '128'
    hide: ${ 'all' if source == 'file' or pilot_family in ('matrix', 'file') or getattr(format, 'fft_size', 0) else 'none' }
-   id: pilot_family
    label: Pilots
    dtype: enum
    options: [gaussian, qpsk, dft, zadoff_chu, low_papr, gold, matrix, file]
    option_labels: [Gaussian, QPSK, Partial DFT, Zadoff-Chu, 5G NR Low-PAPR, 5G NR Gold, Matrix,
                    Matrix File]
    hide: ${ 'all' if source == 'file' else 'none' }
-   id: pilots
    label: Pilot Matrix
    dtype: raw
    default: None
    hide: ${ 'part' if source != 'file' and pilot_family == 'matrix' else 'all' }
-   id: pilot_file
    label: Pilot File
    dtype: file_open
    hide: ${ 'none' if source != 'file' and pilot_family == 'file' else 'all' }
-   id: format
    label: OFDM Frame Format
    dtype: raw
    default: None
    hide: ${ 'all' if source == 'file' else 'none' if format else 'part' }
-   id: field
    label: Field
    category: Details
    dtype: enum
    options: [complex, real]
    option_labels: [Complex, Real]
    hide: &detail ${ 'all' if source == 'file' else 'part' }
-   id: pilot_seed
    label: Pilot Seed
    category: Details
    dtype: int
    default: '0'
    hide: ${ 'part' if source != 'file' and pilot_family in ('gaussian', 'qpsk', 'dft', 'gold') else 'all' }
-   id: pilot_spacing
    label: Shift Spacing
    category: Details
    dtype: int
    default: '1'
    hide: ${ 'part' if source != 'file' and pilot_family == 'zadoff_chu' else 'all' }
-   id: prior_type
    label: Prior
    category: Details
    dtype: enum
    options: [bernoulli_gaussian, other]
    option_labels: [Bernoulli-Gaussian, Prior Variable]
    hide: *detail
-   id: prior
    label: Prior Variable
    category: Details
    dtype: raw
    default: None
    hide: ${ 'part' if source != 'file' and prior_type == 'other' else 'all' }
-   id: covariance
    label: Channel Covariance
    category: Details
    dtype: raw
    default: '1.0'
    hide: &prior_detail ${ 'all' if source == 'file' or prior_type == 'other' else 'part' }
-   id: gains
    label: Gains
    category: Details
    dtype: raw
    default: None
    hide: *prior_detail
-   id: spread_db
    label: Power Spread (dB)
    category: Details
    dtype: real
    default: '0'
    hide: *prior_detail
-   id: noise_from
    label: Noise Level
    category: Details
    dtype: enum
    options: [snr, covariance]
    option_labels: [From the SNR, As the Covariance Says]
    hide: *detail
-   id: noise
    label: Noise Covariance
    category: Details
    dtype: raw
    default: '1.0'
    hide: ${ 'all' if source == 'file' or receiver_type == 'other' else 'part' }
-   id: spectrum
    label: Noise Spectrum
    category: Details
    dtype: raw
    default: None
    hide: ${ 'part' if source != 'file' and receiver_type == 'gaussian' else 'all' }
-   id: step
    label: Step
    category: Details
    dtype: real
    default: '0'
    hide: ${ 'part' if source != 'file' and receiver_type == 'quantized' else 'all' }
-   id: max_delay
    label: Max Delay
    category: Propagation
    dtype: real
    default: '0'
    hide: ${ 'all' if source == 'file' else 'none' if max_delay else 'part' }
-   id: min_delay
    label: Min Delay
    category: Propagation
    dtype: real
    default: '0'
    hide: ${ 'all' if source == 'file' else 'none' if min_delay else 'part' }
-   id: max_offset
    label: Max Offset
    category: Propagation
    dtype: real
    default: '0'
    hide: ${ 'all' if source == 'file' else 'none' if max_offset else 'part' }
-   id: paths
    label: Paths
    category: Propagation
    dtype: raw
    default: None
    hide: *detail
-   id: frequencies
    label: Row Frequencies (Hz)
    category: Propagation
    dtype: raw
    default: None
    hide: &rows ${ 'all' if source == 'file' or getattr(format, 'fft_size', 0) else 'part' }
-   id: times
    label: Row Times (s)
    category: Propagation
    dtype: raw
    default: None
    hide: *rows
# The C++ generator takes a variable's type from a parameter of this name.
-   id: value
    dtype: string
    hide: all

value: ${ jadce.companion.model(locals()) }

templates:
    imports: |-
        from gnuradio import jadce
        import gnuradio.jadce.companion
    # No keywords: Companion would take them for the flowgraph's variables of the same name.
    var_make: |-
        self.${id} = ${id} = jadce.companion.model({
            'source': '${source}', 'file': ${file}, 'antennas': ${antennas}, 'field': '${field}',
            'pilot_family': '${pilot_family}', 'length': ${length}, 'devices': ${devices},
            'pilot_seed': ${pilot_seed}, 'pilots': ${pilots}, 'pilot_file': ${pilot_file},
            'prior_type': '${prior_type}', 'activity': ${activity}, 'covariance': ${covariance},
            'gains': ${gains}, 'prior': ${prior}, 'receiver_type': '${receiver_type}',
            'bits': ${bits}, 'step': ${step}, 'receiver': ${receiver},
            'noise_from': '${noise_from}', 'snr_db': ${snr_db}, 'noise': ${noise},
            'pilot_spacing': ${pilot_spacing}, 'spread_db': ${spread_db},
            'max_delay': ${max_delay}, 'min_delay': ${min_delay}, 'max_offset': ${max_offset},
            'paths': ${paths}, 'frequencies': ${frequencies}, 'times': ${times},
            'format': ${format}, 'spectrum': ${spectrum}})
    callbacks:
    - |-
        self.set_${id}(jadce.companion.model({
            'source': '${source}', 'file': ${file}, 'antennas': ${antennas}, 'field': '${field}',
            'pilot_family': '${pilot_family}', 'length': ${length}, 'devices': ${devices},
            'pilot_seed': ${pilot_seed}, 'pilots': ${pilots}, 'pilot_file': ${pilot_file},
            'prior_type': '${prior_type}', 'activity': ${activity}, 'covariance': ${covariance},
            'gains': ${gains}, 'prior': ${prior}, 'receiver_type': '${receiver_type}',
            'bits': ${bits}, 'step': ${step}, 'receiver': ${receiver},
            'noise_from': '${noise_from}', 'snr_db': ${snr_db}, 'noise': ${noise},
            'pilot_spacing': ${pilot_spacing}, 'spread_db': ${spread_db},
            'max_delay': ${max_delay}, 'min_delay': ${min_delay}, 'max_offset': ${max_offset},
            'paths': ${paths}, 'frequencies': ${frequencies}, 'times': ${times},
            'format': ${format}, 'spectrum': ${spectrum}}))

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/bernoulli_gaussian.h>'
    - '#include <gnuradio/jadce/companion.h>'
    - '#include <gnuradio/jadce/constellation_prior.h>'
    - '#include <gnuradio/jadce/directional_prior.h>'
    - '#include <gnuradio/jadce/gaussian_mixture.h>'
    - '#include <gnuradio/jadce/gaussian_receiver.h>'
    - '#include <gnuradio/jadce/magnitude_receiver.h>'
    - '#include <gnuradio/jadce/pilots.h>'
    - '#include <gnuradio/jadce/quantized_receiver.h>'
    - '#include <gnuradio/jadce/system_model.h>'
    var_make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        ${cpp.variable(id, 'system_model', cpp.model(context.kwargs))}
    callbacks:
    - |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->remake_${id}(${cpp.model(context.kwargs)})
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    The scene Y = Q(HX + W): N devices with pilots of L samples, heard on M antennas. The other JADCE blocks name this variable, and take their sizes from it. A slider on any parameter but the sizes and the field changes them all at a frame boundary.

    Defined By: the parameters below, or a model file written by jadce.save_model.

    Pilots: a family with columns of unit energy, an L x N matrix as a Python expression, or a matrix file (.npy, .npz, .mat or text). For Gold sequences the seed is the first c_init. A delay turns one Zadoff-Chu shift into another, so their Shift Spacing must exceed the range of delays.

    OFDM Frame Format: None, or the ID of a JADCE Frame Format. If that is OFDM, the model takes the pilots' length and each row's frequency and time from it.

    Field: a real model has float rows, and needs real pilots and covariances.

    Prior: Bernoulli-Gaussian, or the ID of a prior block such as JADCE Gaussian Mixture.

    Activity: the chance that a device is active; one value, or N.

    Channel Covariance: E[x x^H] of an active device's row. A number is a scaled identity. For example jadce.exponential_covariance(4, 0.7, 0.6) or jadce.ula_covariance(4, 30, 10).

    Gains: None, or N power factors, such as jadce.drop_devices(256).gains.

    Power Spread: in each frame an active device's power is uniform in dB over a range this wide.

    Propagation: in each frame an active device has a delay from Min Delay to Max Delay, in samples, and a carrier offset within Max Offset, in cycles a sample. Paths is None, or delays and relative powers, such as ([0, 1.5], [1, 0.3]) or jadce.tdlc300_paths(samp_rate). With OFDM, or other rows whose frequency and time you give, delays are in seconds and offsets in Hz.

    Receiver: an ideal converter, a quantizer on I and Q, the magnitude alone, or any receiver object.

    Bits: 1 to 16, or 0 for no quantizer. Step: 0 takes the best one for the input power.

    Noise Level: with an SNR, E|HX|^2 / E|W|^2, the Noise Covariance gives only the shape.

    Noise Spectrum: None for white noise, or L relative powers as jadce.calibrate measures them: by bin of fftfreq(L) for time samples, and by row for OFDM.

    In C++ output, matrices, lists and the contents of files become constants in the source.

file_format: 1
