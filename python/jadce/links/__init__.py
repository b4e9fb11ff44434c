# SPDX-License-Identifier: GPL-3.0-or-later
"""What `jadce send` and `jadce listen` run: radios, other carriers of samples, and reports."""
