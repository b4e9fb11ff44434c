# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrices, model files and safe output."""
