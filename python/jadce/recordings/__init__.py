# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings: SigMF, sample formats, the recorder, replay and the decoder."""
