# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_se_monitor
label: JADCE SE Monitor
category: '[JADCE]'
flags: [python, cpp]

parameters:
-   id: model
    label: Model
    dtype: raw
    default: variable_jadce_model_0
    hide: part

inputs:
-   label: rows
    domain: stream
    dtype: ${ 'float' if model.field == 'real' else 'complex' }
    vlen: ${ model.antennas }
-   label: activity
    domain: stream
    dtype: float
-   label: truth
    domain: stream
    dtype: ${ 'float' if model.field == 'real' else 'complex' }
    vlen: ${ model.antennas }
    optional: true
-   id: command
    domain: message
    optional: true

outputs:
-   label: observed
    domain: stream
    dtype: float
    optional: true
-   label: predicted
    domain: stream
    dtype: float
    optional: true
-   id: report
    domain: message
    optional: true
-   id: alarm
    domain: message
    optional: true

asserts:
- ${ isinstance(model, jadce.system_model) }

templates:
    imports: from gnuradio import jadce
    make: |-
        jadce.se_monitor(${model})
    callbacks:
    - set_model(${model})

cpp_templates:
    includes:
    - '#include <gnuradio/jadce/se_monitor.h>'
    declarations: jadce::se_monitor::sptr ${id};
    make: |-
        this->${id} = jadce::se_monitor::make(${model});
    callbacks:
    - set_model(${model})
    packages: [gnuradio-jadce]
    link: ['gnuradio::gnuradio-jadce']

documentation: |-
    Sets what a JADCE EP Estimator achieves beside what state evolution (SE) predicts, and raises an alarm when the two part for longer than chance explains.

    Model: the ID of a JADCE Model. Behind an estimator that learns, the monitor follows the learned model. It always follows the estimator's threshold.

    rows, activity: the estimator's outputs.

    truth: the Device Source's rows, in a simulation. With them the monitor measures the error, misses and false detections. Without them it judges by the estimator's own error and residual.

    observed, predicted: the NMSE in dB, one float a frame. To use predicted, connect observed too.

    report: a dictionary for each frame, with frame, nmse, predicted_nmse, optimal_nmse (the Bayes optimum), stuck (EP cannot reach it), residual, alarm and, with the true rows, true_active, misses and false_alarms.

    alarm: that frame's report, with a cause and any advice, whenever the alarm rises or clears.

    command: a dictionary or pair with the keys snr_db, bits or activity changes the model. Frames already on their way raise no alarm.

file_format: 1
