# SPDX-License-Identifier: GPL-3.0-or-later
"""A limit is met before the work, and its message names what the user gave."""

import re
import subprocess
import sys

import pytest
from gnuradio import jadce
from research_helpers import command

WIDE = dict(fft_size=2048, prefix=144, subcarriers=1200)


@pytest.mark.parametrize("given, named", [
    (dict(WIDE, devices=65536), "subcarriers is 1200, symbols is 4.*devices is 65536"),
    (dict(WIDE, symbols=60), "subcarriers is 1200 and symbols is 60"),
    (dict(subcarriers=2, payload_bytes=1000), "payload_bytes is 1000.*subcarriers is 2"),
    (dict(payload_bytes=4096, spreading=16), "payload_bytes is 4096, spreading is 16")])
def test_a_packet_s_limits_name_its_arguments_or_flags(tmp_path, capsys, given, named):
    with pytest.raises(ValueError, match=named):
        jadce.packet_solver(jadce.packet_format(**given), 2)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]
    assert command("record --packets", tmp_path / "a", *flags) == 1
    as_flags = re.sub(r"(\w+) is", lambda name: f"--{name[1].replace('_', '-')} is", named)
    assert re.search(as_flags, capsys.readouterr().err)


def test_a_file_s_keys_are_not_taken_for_flags(tmp_path, capsys):
    (tmp_path / "max_delay").write_text("{format_version: 1, max_delay: 1}")
    assert command("record a --model", tmp_path / "max_delay") == 1
    assert "--max-delay" not in capsys.readouterr().err


def test_a_model_file_does_not_generate_without_end(tmp_path):
    (tmp_path / "m.yaml").write_text(f"""
        format_version: 1
        antennas: 1024
        pilots: [[1]]
        receiver: {{type: gaussian, noise: 1}}
        prior: {{type: gaussian_mixture, activity: 1, weights: [1],
                covariances: [{"{generator: exponential, correlation: 0.5}," * 2000}]}}""")
    with pytest.raises(ValueError, match="covariances: its 2,000 arrays of 1,048,576 entries"):
        jadce.load_model(tmp_path / "m.yaml")


SMALL_MACHINE = """
import resource
from gnuradio import jadce
def model(devices, prior):
    pilots = jadce.qpsk_pilots(2, devices)
    return jadce.system_model(pilots, prior, jadce.gaussian_receiver(1), 1024)
resource.setrlimit(resource.RLIMIT_AS, (2 * 10 ** 9,) * 2)
for make in (lambda: jadce.qpsk_pilots(2048, 65536),
             lambda: model(65536, jadce.bernoulli_gaussian(0.1)),
             lambda: model(9, jadce.gaussian_mixture(0.1, [1] * 200, [1] * 200))):
    try:
        make()
    except ValueError as error:
        print(error)
"""


def test_what_memory_cannot_hold_is_refused(child_environment):
    said = subprocess.run([sys.executable, "-c", SMALL_MACHINE], check=True, text=True, timeout=120,
                          env={**child_environment, "OPENBLAS_NUM_THREADS": "1"},
                          stdout=subprocess.PIPE).stdout.splitlines()
    assert len(said) == 3 and all(line.endswith("GB of memory, and there are 2") for line in said)
    assert "length is 2048 and devices is 65536" in said[0] and "2.15 GB" in said[0]
    assert "antennas is 1024" in said[1] and "200 weights" in said[2]
