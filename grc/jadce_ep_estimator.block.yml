# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_ep_estimator
label: JADCE EP Estimator
category: '[JADCE]'
flags: [python, cpp]

parameters:
-   id: model
    label: Model
    dtype: raw
    default: variable_jadce_model_0
    hide: part
-   id: method
    label: Method
    dtype: enum
    options: [auto, paper, ep, gamp, omp, least_squares, covariance_ml]
    option_labels: [Auto, Paper (Algorithm 1), EP Alone, GAMP, OMP, Least Squares, Covariance ML]
-   id: max_iterations
    label: Max Iterations
    dtype: int
    default: '50'
    hide: part
-   id: tolerance
    label: Tolerance
    dtype: real
    default: '1e-5'
    hide: part
-   id: learn
    label: Learn
    dtype: enum
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: forgetting
    label: Forgetting
    dtype: real
    default: '0.95'
    hide: ${ 'part' if learn == 'True' else 'all' }
-   id: detection
    label: Detect By
    dtype: enum
    options: [threshold, rate]
    option_labels: [Probability, False Detection Rate]
    hide: part
-   id: threshold
    label: Threshold
    dtype: real
    default: '0.5'
    hide: ${ 'none' if detection == 'threshold' else 'all' }
-   id: false_alarm_rate
    label: False Detection Rate
    dtype: real
    default: '1e-3'
    hide: ${ 'none' if detection == 'rate' else 'all' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: frame_tag
    label: Frame Tag
    dtype: string
    hide: ${ 'none' if frame_tag else 'part' }

inputs:
-   label: samples
    domain: stream
    dtype: ${ 'float' if model.field == 'real' else 'complex' }
    vlen: ${ model.antennas }
-   id: command
    domain: message
    optional: true

outputs:
-   label: rows
    domain: stream
    dtype: ${ 'float' if model.field == 'real' else 'complex' }
    vlen: ${ model.antennas }
-   label: activity
    domain: stream
    dtype: float
    optional: true
-   id: report
    domain: message
    optional: true

asserts:
- ${ isinstance(model, jadce.system_model) }
- ${ max_iterations >= 1 }
- ${ tolerance >= 0 }
- ${ 0 <= forgetting <= 1 }
- ${ 0 <= threshold <= 1 }
- ${ 0 <= false_alarm_rate < 1 }
- ${ 1 <= threads <= 256 }
- ${ learn == 'False' or method in ('auto', 'ep') }
- ${ detection == 'threshold' or method in ('auto', 'ep', 'paper') }
- ${ method in ('auto', 'ep') or not model.propagation or model.propagation.is_flat }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.ep_estimator(
            ${model}, method='${method}', max_iterations=${max_iterations}, tolerance=${tolerance},
            learn=${learn}, forgetting=${forgetting}, threads=${threads}, frame_tag=${frame_tag},
            threshold=${threshold}, false_alarm_rate=${false_alarm_rate if detection == 'rate' else 0})
    callbacks:
    - set_model(${model})
    - |-
        % if detection == 'rate':
        set_false_alarm_rate(${false_alarm_rate})\
        % else:
        set_threshold(${threshold})\
        % endif

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/ep_estimator.h>'
    declarations: jadce::ep_estimator::sptr ${id};
    make: |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        {
            jadce::solver_options ${id}_options;
            ${id}_options.method = "${method}";
            ${id}_options.max_iterations = ${cpp.number(max_iterations)};
            ${id}_options.tolerance = ${cpp.number(tolerance)};
            ${id}_options.learn = ${str(learn).lower()};
            ${id}_options.forgetting = ${cpp.number(forgetting)};
            ${id}_options.threads = ${cpp.number(threads)};
            ${id}_options.threshold = ${cpp.number(threshold)};
            ${id}_options.false_alarm_rate = ${cpp.number(false_alarm_rate) if detection == 'rate' else 0};
            this->${id} = jadce::ep_estimator::make(${model}, ${id}_options, ${cpp.text(frame_tag)});
        }
    callbacks:
    - set_model(${model})
    - |-
        <%! from gnuradio.jadce import companion_cpp as cpp %>\
        % if detection == 'rate':
        set_false_alarm_rate(${cpp.number(false_alarm_rate)})\
        % else:
        set_threshold(${cpp.number(threshold)})\
        % endif
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Finds the active devices in each frame and estimates their channels, by expectation propagation.

    Model: the ID of a JADCE Model.

    Method: Auto is the fastest method that is safe for the model. Paper is Algorithm 1 of Zou and Yang to the letter, and needs IID pilots. EP Alone is Auto without covariance ML in overload. The rest are baselines.

    Tolerance: iterations stop once the relative squared change of the estimate is below it; 0 runs them all.

    Learn: take the model's activity, covariance, noise and (unless given) gains as first guesses. Forgetting is the weight of the past at each frame.

    Detect By: a device counts as active above a probability, or above the threshold that gives that rate of false detections among silent devices.

    Threads: they work on frames side by side, or share one frame when it is alone or the block is learning. The output is the same.

    Frame Tag: empty if frames are back to back. Otherwise a frame starts at each tag with this key, and the rows between frames are dropped. A frame cut short by the next tag, or by a gap in rx_time, is dropped and reported.

    Input: L rows a frame, each one sample across the M antennas. Streams to Vector makes these from an M-channel radio.

    rows: N estimated rows a frame. The first has the input frame's tags, and the tag jadce_frame with the report.

    activity: N probabilities a frame.

    report: a dictionary for each frame, with frame, offset, status, active (device numbers), their delays and offsets, iterations, nmse (the estimator's own), error and residual. If the model does not fit, advice names the setting to change.

    command: a dictionary or pair with the keys snr_db, bits, activity, threshold or false_alarm_rate changes them from the next frame on.

file_format: 1
