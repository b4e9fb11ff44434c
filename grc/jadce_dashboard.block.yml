# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_dashboard
label: JADCE Dashboard
category: '[JADCE]/Radio'
flags: [python]

parameters:
-   id: model
    label: Model
    dtype: raw
    default: variable_jadce_model_0
    hide: part
-   id: packets
    label: Shows
    dtype: enum
    options: ['False', 'True']
    option_labels: [Estimates, Packets]
    hide: part
-   id: history
    label: Frames Shown
    dtype: int
    default: '200'
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   label: observed
    domain: stream
    dtype: float
    hide: &of_packets ${ packets == 'True' }
-   label: predicted
    domain: stream
    dtype: float
    hide: *of_packets
-   id: report
    domain: message
-   id: alarm
    domain: message
    hide: *of_packets
-   id: pdus
    domain: message
    hide: ${ packets != 'True' }
-   id: timing
    domain: message
    optional: true

asserts:
- ${ isinstance(model, jadce.system_model) }
- ${ 2 <= history <= 100000 }

templates:
    imports: from gnuradio import jadce
    make: |-
        <% win = 'self._%s_win' % id %>\
        jadce.dashboard(${model}, ${history}, ${packets})
        ${win} = self.${id}.widget()
        ${gui_hint() % win}

documentation: |-
    Shows device activity over time, each active device's delay if the model has propagation, observed against predicted NMSE, the alarm, and the counts of lost frames. It needs a QT GUI flowgraph.

    Model: the ID of a JADCE Model.

    observed, predicted, alarm: from the SE Monitor's ports of those names.

    report: from the EP Estimator.

    Shows: with Packets, report and pdus come from the Packet Decoder, and the payloads are listed as text.

    timing: from the report of Frame Timing.

file_format: 1
