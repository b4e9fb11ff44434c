# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests of sweep, plan and figures share."""

import csv

from gnuradio.jadce import cli
from gnuradio.jadce.research.checkpoint import Checkpoint

SMALL = "--length 23 --devices 41 --antennas 3 --correlation 0.6 --noise-correlation 0.3"


def command(words, *more):
    """The exit status of `jadce WORDS MORE`."""
    try:
        return cli.main([*words.split(), *map(str, more)])
    except SystemExit as stop:
        return stop.code


def read_rows(path):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    with open(path, newline="") as file:
        return [{name: value(text) for name, text in row.items()} for row in csv.DictReader(file)]


def after_batches(monkeypatch, count, action):
    """Calls `action` once, when a sweep in this process has taken in so many batches."""
    calls = iter(range(1, 10 ** 9))
    monkeypatch.setattr(Checkpoint, "save_if_due", lambda _: next(calls) == count and action())


def interrupt():
    raise KeyboardInterrupt


def skip_plots(monkeypatch):
    """Drawing takes longer than a small sweep."""
    monkeypatch.setattr("gnuradio.jadce.research.sweep_report.plot", lambda *_: None)
    monkeypatch.setattr("gnuradio.jadce.files.output.save_figure", lambda *_, **__: None)
