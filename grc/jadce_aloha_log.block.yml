# SPDX-License-Identifier: GPL-3.0-or-later
id: jadce_aloha_log
label: JADCE ALOHA Log
category: '[JADCE]/ALOHA'
flags: [python]

parameters:
-   id: history
    label: Bursts Shown
    dtype: int
    default: '200'
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: pdus
    domain: message
-   id: report
    domain: message
    optional: true

asserts:
- ${ 1 <= history <= 100000 }

templates:
    imports: from gnuradio import jadce
    make: |-
        <% win = 'self._%s_win' % id %>\
        jadce.aloha_log(${history})
        ${win} = self.${id}.widget()
        ${gui_hint() % win}

documentation: |-
    Lists the ALOHA Decoder's packets as plain text, newest first, with the level, the load and any warnings. It needs a QT GUI flowgraph.

file_format: 1
