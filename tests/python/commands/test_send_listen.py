# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce send` and `jadce listen`, through files, pipes, ZeroMQ and gr-soapy."""

import csv
import json
import signal
import subprocess
import sys
import time
import types
from unittest import mock

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce.links import events, radios

import aloha_scenes
import three_radios
from three_radios import JADCE

LINK = jadce.aloha_format()
RADIO = ["--soapy", "driver=files", "--frequency", "915e6"]


@pytest.fixture
def start(radio_environment, tmp_path):
    started = []

    def begin(*words, **streams):
        streams = {name: subprocess.PIPE for name in ("stdin", "stdout", "stderr")} | streams
        # A shell's background job would pass on that it ignores Ctrl-C.
        started.append(subprocess.Popen(
            [*JADCE, *words], cwd=tmp_path, env=radio_environment, **streams,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)))
        return started[-1]
    yield begin
    for process in started:
        process.kill()
        process.wait()


def finish(process, given=b"", status=0):
    out, err = process.communicate(given, 120)
    assert process.returncode == status and b"Traceback" not in err, err.decode()
    return out, err.decode()


@pytest.fixture
def call(start):
    return lambda *words, **options: finish(start(*words), **options)


def texts(out):
    return [json.loads(line)["text"] for line in out.splitlines()]


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_text_stays_text_from_a_pipe_to_the_screen_and_the_table(call, tmp_path):
    lines = ["grüß dich".encode(), b"=1+1", b"\x1b[2J\xff\\", b"", b'a,"b"\rc']
    samples, _ = call("send", "--to", "-", "--device", "7", "--counter", "65534",
                      given=b"\xef\xbb\xbf" + b"\r\n".join(lines))
    out, err = call("listen", "-", "--csv", "heard.csv", given=samples)
    shown = ["grüß dich", "=1+1", "\\x1b[2J\\xff\\\\", "", 'a,"b"\\rc']
    assert [line[len(events.HEADING) - 7:] for line in out.decode().split("\n")[:-1]] == shown
    assert "packets 5, not decoded 0; level" in err and "load" in err
    rows = table(tmp_path / "heard.csv")
    assert [row["text"] for row in rows] == [shown[0], "'=1+1", *shown[2:]]
    assert [(row["device"], int(row["counter"]), row["hex"], row["format_version"])
            for row in rows] == [("7", (65534 + n) % 65536, "0x" + line.hex(), "1")
                                 for n, line in enumerate(lines)]
    assert "exists" in call("listen", "-", "--csv", "heard.csv", given=samples, status=1)[1]


def test_a_sigmf_file_carries_its_rate_and_frequency(call, tmp_path):
    call("send", "one", "two", "--to", "burst.sigmf-meta", "--format", "cu8", "--sample-rate",
         "2.4e6", "--frequency", "2.4e9")
    out, err = call("listen", "burst.sigmf-meta", "--json", "--ppm", "10")
    assert texts(out) == ["one", "two"] and "2.4 MS/s" in err and "48 kHz" in err
    assert "--force" in call("send", "x", "--to", "burst.sigmf-data", status=1)[1]


def test_a_long_line_is_refused_and_the_others_go(call):
    _, err = call("send", "--to", "out.cf32", given=b"a\n" + 200_000 * b"x" + b"\nb\n", status=1)
    assert "line 2" in err and "--payload-bytes is 26" in err
    assert texts(call("listen", "out.cf32", "--json")[0]) == ["a", "b"]
    _, err = call("listen", "out.cf32", "--payload-bytes", "40", status=1)
    assert "none was decoded" in err and "--payload-bytes" in err


def test_two_terminals_hear_each_line_at_once(start, tmp_path):
    address = f"ipc://{tmp_path}/air"
    listener = start("listen", address, "--json", "--csv", "heard.csv")
    sender = start("send", "--to", address)
    for line in "first", "second":
        sender.stdin.write(line.encode() + b"\n")
        sender.stdin.flush()
        assert json.loads(listener.stdout.readline())["text"] == line
    assert len(table(tmp_path / "heard.csv")) == 2
    finish(sender)
    finish(start("send", "--to", address, "from another"))
    assert json.loads(listener.stdout.readline())["text"] == "from another"
    listener.send_signal(signal.SIGINT)
    assert "packets 3" in finish(listener, status=130)[1]


def test_a_signal_or_a_closed_pipe_loses_no_packet(start, tmp_path):
    listener = start("listen", "-", "--json", "--csv", "heard.csv")
    # The pipe holds less than this, so the first burst has been read. It is not settled yet.
    listener.stdin.write(np.pad(LINK.waveform(1, b"in hand"), (100_000, 500)).tobytes())
    listener.stdin.flush()
    time.sleep(1)
    listener.terminate()
    assert listener.wait(60) == 143 and texts(listener.stdout.read()) == ["in hand"]

    np.concatenate([LINK.waveform(1, b"x", n) for n in range(3)]).tofile(tmp_path / "in.cf32")
    listener = start("listen", "in.cf32", "--csv", "kept.csv")
    listener.stdout.close()
    assert listener.wait(60) == 141 and len(table(tmp_path / "kept.csv")) == 3


def test_clipping_and_a_truncated_file_are_named(call, tmp_path):
    samples, _ = call("send", "loud", "--to", "-", "--format", "ci8", "--amplitude", "1")
    (tmp_path / "cut.ci8").write_bytes(samples[:-1])
    out, err = call("listen", "cut.ci8", "--format", "ci8", "--json", status=1)
    assert texts(out) == ["loud"] and "clipping" in err and "truncated" in err


def test_a_slow_receiver_is_named_only_if_it_is_live():
    status = events.Event("status", 0, dict(clipped=0, invalid=0, busy=1.3))
    assert "130% of real time" in events.warnings(status, True)["behind"]
    assert events.warnings(status, False) == {}


def test_no_other_soapy_driver_is_loaded(radio_environment, soapy_driver):
    script = ("from gnuradio import soapy; soapy.source('driver=files', 'fc32', 1, '', '',"
              "[''], ['']);"
              "print(open('/proc/self/maps').read())")
    maps = subprocess.check_output([sys.executable, "-c", script], env=radio_environment, text=True)
    assert str(soapy_driver) in maps and "SoapySDR/modules" not in maps


@pytest.mark.parametrize("flags", [[], ["--no-continuous"]])
def test_send_through_gr_soapy(call, tmp_path, flags):
    call("send", "one", "two", *RADIO, "--gain", "12", "--device", "3", *flags)
    log = (tmp_path / "log.txt").read_text().splitlines()
    samples = np.fromfile(tmp_path / "tx.cf32", np.complex64)
    assert log[:3] == ["rate 2e+06", "frequency 9.15e+08", "gain 12"]
    ends = [int(line.split()[1]) for line in log[3:] if line != "end 1"]  # That is the primer.
    assert ends == [(len(samples) + 1) // 2, len(samples)] * len(flags)
    found = jadce.aloha_solver(LINK, radio_rate=2e6).decode(samples)
    assert aloha_scenes.keys(found) == [(3, 0, b"one"), (3, 1, b"two")]
    assert abs(samples.view(np.float32)).max() < 1


def test_listen_through_gr_soapy_on_two_channels_with_an_overflow(call, tmp_path):
    rows, sent = aloha_scenes.stream(LINK, 2, 1, 40, (10, 20), 36e3, seed=1)
    for channel in range(2):
        np.pad(0.01 * rows[:, channel], (50_000, 0)).tofile(tmp_path / f"rx{channel}.cf32")
    out, err = call("listen", "--soapy", "driver=rtlsdr,overflow=20000", "--frequency", "915e6",
                    "--antennas", "2", "--count", "40", "--duration", "30", "--json")
    assert [json.loads(line)["hex"] for line in out.splitlines()] == [
        "0x" + key[2].hex() for key in sent]
    assert "falling behind" in err and "overflows 1" in err


@pytest.mark.parametrize("words, cause", [
    (["send", "x", "--soapy", "driver=files"], "needs --frequency"),
    (["send", "x", *RADIO[:3], "915e3"], "but the radio tuned to 1000000"),
    (["send", "x", *RADIO, "--gain", "70"], "from 0 to 50 dB"),
    (["send", "x", *RADIO, "--sample-rate", "1e6"], "--sample-rate is 1000000"),
    (["send", 27 * "x", *RADIO], "message 1 has 27 bytes"),
    (["send", "x"], "give one of"),
    (["send", "x", "--to", "tcp://127.0.0.1:port"], "tcp://127.0.0.1:port: "),
    (["listen", "--soapy", "driver=absent", "--frequency", "1e9"], "its driver installed"),
    (["listen", *RADIO, "--antennas", "3"], "channels"),
    (["listen", "absent.cf32"], "absent.cf32")], ids=lambda value: str(value)[-25:])
def test_what_is_wrong_is_named_and_nothing_is_sent(call, tmp_path, words, cause):
    assert cause in call(*words, status=1)[1]
    assert not (tmp_path / "tx.cf32").exists()


@pytest.mark.parametrize("sends", [False, True])
def test_a_usrp_is_set_up_by_the_calls_that_gr_uhd_has(sends, monkeypatch):
    """On a stand-in, as UHD would search the network."""
    from gnuradio import uhd
    usrp = mock.create_autospec(uhd.usrp_sink if sends else uhd.usrp_source, instance=True)
    usrp.get_samp_rate.return_value, usrp.get_center_freq.return_value = 1923076.9, 915e6 + 0.1
    usrp.get_gain_range.return_value = uhd.meta_range_t(0, 76, 1)
    monkeypatch.setitem(sys.modules, "gnuradio.uhd", types.SimpleNamespace(
        stream_args=uhd.stream_args, usrp_sink=lambda *_: usrp, usrp_source=lambda *_: usrp))
    settings = radios.RadioSettings("uhd", "type=b200", 915e6, 30, "TX/RX", None, 1.92e6)
    assert radios.open_radio(settings, sends=sends) == (usrp, 1923076.9)
    usrp.set_center_freq.assert_called_once_with(915e6, 0)
    usrp.set_gain.assert_called_once_with(30, 0)
    usrp.set_antenna.assert_called_once_with("TX/RX", 0)


def test_three_faulty_radios_reach_one_listener(child_environment):
    sent, heard, overlap = three_radios.run(40, environment=child_environment)
    assert set(heard) <= sent and len(heard) == len(set(heard)) >= 0.99 * len(sent)
    assert overlap > 0.4


def test_the_demo(call):
    out = call("demo", "--aloha", "--bursts", "60")[0].decode()
    assert "C in room" in out and "Lost 0 of 60 packets" in out and "does not cancel" in out
    assert "needs --aloha" in call("demo", "--load", "3", status=1)[1]
