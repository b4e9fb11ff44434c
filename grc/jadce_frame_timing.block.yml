# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_frame_timing
label: JADCE Frame Timing
category: '[JADCE]/Radio'
flags: [python, cpp]

parameters:
-   id: model
    label: Model
    dtype: raw
    default: variable_jadce_model_0
    hide: part
-   id: format
    label: Frame Format
    dtype: raw
    default: variable_jadce_frame_format_0
    hide: part
-   id: max_offset
    label: Max Carrier Offset
    dtype: real
    default: '2e-3'
    hide: ${ 'none' if format.beacon_length else 'all' }
-   id: threshold
    label: Threshold
    dtype: real
    default: '0'
    hide: &with_beacon ${ 'part' if format.beacon_length else 'all' }
-   id: correct_carrier
    label: Correct Carrier
    dtype: enum
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: *with_beacon
-   id: correct_timing
    label: Correct Timing
    dtype: enum
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: *with_beacon
-   id: correct_front_end
    label: Correct Front End
    dtype: enum
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: frame_tag
    label: Frame Tag
    dtype: string
    default: frame

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ model.antennas }

outputs:
-   label: slots
    domain: stream
    dtype: complex
    vlen: ${ model.antennas }
-   id: report
    domain: message
    optional: true

asserts:
- ${ isinstance(model, jadce.system_model) }
- ${ isinstance(format, jadce.frame_format) }
- ${ model.field == 'complex' }
- ${ format.period == 0 or format.period >= format.slot_offset + (format.slot_length or model.length) }
- ${ format.length in (0, model.length) }
- ${ 0 <= max_offset <= min(0.5, 64 / max(format.beacon_length, 1)) }
- ${ 0 <= threshold <= 1 }
- ${ len(frame_tag) > 0 }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.frame_timing(
            ${model}, ${format}, max_offset=${max_offset}, threshold=${threshold},
            correct_carrier=${correct_carrier}, correct_timing=${correct_timing},
            frame_tag=${frame_tag}, correct_front_end=${correct_front_end})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/frame_timing.h>'
    declarations: jadce::frame_timing::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        this->${id} = jadce::frame_timing::make(
            ${cpp.named_model(model)}, ${cpp.frame_format(format)},
            { ${cpp.number(max_offset)}, ${cpp.number(threshold)}, ${str(correct_carrier).lower()},
              ${str(correct_timing).lower()}, ${cpp.text(frame_tag)},
              ${str(correct_front_end).lower()} });
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Cuts the slots out of an endless stream of rows, by their beacon, or by rx_time and the period if the format has no beacon. Give the EP Estimator the same Frame Tag.

    Model, Frame Format: the IDs of a JADCE Model and a JADCE Frame Format.

    Max Carrier Offset: how far to search, in cycles a sample (Hz over the sample rate). The time taken grows with it. A carrier beyond it is found too, if the beacon is about as strong as the noise.

    Threshold: the share of a window's power that the beacon must explain. With 0, noise passes less than once in 1e12 rows.

    Correct Carrier: remove the beacon's carrier offset. The channels keep the phase that they have in the middle of the slot.

    Correct Timing: interpolate away the fraction of a sample by which the beacon is late.

    Correct Front End: remove a DC offset, steady tones and impulses, and bring antennas that slipped by whole samples back in step.

    slots: whole slots only: L rows each, or the samples of an OFDM slot. The tag on the first row is a dictionary of slot, row, time, idle_power, carrier_offset, timing_offset, match and beacon_channel.

    report: a dictionary for each overflow (event "overflow", row, missing), for lost frames (event "dropped", slot, count, reason) and for each new fault of the front end (event "finding", cause, text, corrected).

file_format: 1
