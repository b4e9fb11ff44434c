# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce decode` with other programs: arrays and pipes in, MATLAB files and JSON out."""

import fcntl
import json
import os
import pty
import signal
import struct
import subprocess
import sys
import termios

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import cli
from scipy.io import loadmat, savemat

from scenes import draw, radio_model

MODEL = radio_model(jadce.qpsk_pilots(37, 61), 30, antennas=3)
FRAMES = draw(MODEL, 5)
STACK = np.array([frame.received for frame in FRAMES])
ROWS = STACK.reshape(-1, 3)
TRUTH = [frame.active.nonzero()[0].tolist() for frame in FRAMES]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jadce.save_model(MODEL, "m.yaml")


def decode(words):
    return cli.main(f"decode {words} --model m.yaml -o out".split())


def found():
    with np.load("out.channels.npz") as saved:
        return [saved["device"][saved["frame"] == number].tolist() for number in range(5)]


@pytest.mark.parametrize("kind", ["npy", "mat"])
@pytest.mark.parametrize("values", [
    ROWS, ROWS.T, ROWS.T.copy(), np.asfortranarray(ROWS), ROWS.astype(">c16"), STACK,
    STACK.transpose(1, 2, 0), np.asfortranarray(STACK)], ids=lambda each: f"{each.strides}")
def test_an_array_is_read_in_any_layout(kind, values):
    np.save("x.npy", values)
    savemat("x.mat", {"fs": 1e6, "rx": values}, do_compression=True)
    assert decode(f"x.{kind}") == 0 and found() == TRUTH


def test_one_array_for_each_antenna():
    for antenna in range(3):
        np.save(f"x{antenna}.npy", ROWS[:, antenna])
    assert decode("x?.npy") == 0 and found() == TRUTH


def test_what_is_wrong_with_an_array_is_named(capsys):
    savemat("two.mat", {"a": ROWS, "b": 0 * ROWS})
    np.save("narrow.npy", ROWS[:, :2])
    np.save("text.npy", np.full((9, 3), "a"))
    np.save("cut.npy", ROWS)
    os.truncate("cut.npy", 128 + 3 * 37 * 24 + 5)
    for name, cause in {"two.mat": "--variable NAME", "narrow.npy": "channel count is 2",
                        "text.npy": "not samples", "cut.npy": "truncated"}.items():
        assert decode(name) == 1 and cause in capsys.readouterr().err
    assert found() == TRUTH[:3] + [[], []]
    assert decode("two.mat --variable a --force") == 0 and found() == TRUTH


def test_matlab_gets_the_channels():
    ROWS.tofile("x.cf32")
    assert decode("x.cf32 --mat") == 0
    saved, channels = loadmat("out.channels.mat"), np.zeros((5, 61, 3), complex)
    assert saved["format_version"] == 1 and saved["device"].shape == (sum(map(len, TRUTH)), 1)
    frame, device = (saved[name].astype(int)[:, 0] for name in ("frame", "device"))
    channels[frame, device] = saved["channels"]
    assert jadce.nmse_db(channels, [frame.channels for frame in FRAMES]) < -30


def test_packets_go_to_matlab_and_to_json(capsys):
    assert cli.main("record p --packets --devices 40 --antennas 2 --frames 3".split()) == 0
    capsys.readouterr()
    assert cli.main("decode p --mat --json".split()) == 0
    lines = list(map(json.loads, capsys.readouterr().out.splitlines()))
    with open("p.truth.csv") as truth:
        sent = [word[2:] for word in truth.read().replace(",", " ").split() if word[:2] == "0x"]
    assert sent and [payload for line in lines for payload in line["payloads"]] == sent
    assert [cell.tobytes().hex() for cell in loadmat("p.packets.mat")["payload"][:, 0]] == sent


@pytest.fixture
def piped(child_environment):
    started = []

    def start(*flags, **streams):
        started.append(subprocess.Popen(
            [sys.executable, "-m", "gnuradio.jadce", "decode", *flags, "--model", "m.yaml", "-o",
             "out", "--json"], env=child_environment, bufsize=0,
            # A shell's background job ignores Ctrl-C, and so would its children.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **{**dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE), **streams}))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_each_frame_of_a_pipe_is_printed_before_the_next_comes(piped):
    process = piped("-")
    for number, frame in enumerate(FRAMES):
        for piece in np.array_split(frame.received.view(np.uint8).ravel(), 7):
            process.stdin.write(piece.tobytes())
        line = json.loads(process.stdout.readline())
        assert (line["frame"], line["devices"]) == (number, TRUTH[number])
        channels = np.add(line["channels_real"], 1j * np.array(line["channels_imag"]))
        assert jadce.nmse_db(channels, frame.channels[frame.active]) < -25
    rest, summary = process.communicate(timeout=60)
    assert (process.returncode, rest) == (0, b"") and b"Decoded 5 frames" in summary
    assert found() == TRUTH


@pytest.mark.parametrize("ending, status, said", [
    ("interrupt", 130, b"interrupted"), ("cut", 1, b"ends 5 bytes into a row"),
    ("reader", 141, b"")])
def test_frames_are_kept_however_a_pipe_ends(piped, ending, status, said):
    os.mkfifo("radio")
    process = piped("radio")
    with open("radio", "wb", buffering=0) as radio:
        radio.write(STACK[:2].tobytes())
        assert [json.loads(process.stdout.readline())["frame"] for _ in range(2)] == [0, 1]
        if ending == "interrupt":
            process.send_signal(signal.SIGINT)
            process.wait(60)
        elif ending == "reader":
            process.stdout.close()
            radio.write(STACK[2].tobytes())
            process.wait(60)
        else:
            radio.write(bytes(5))
    assert process.wait(60) == status and said in process.stderr.read()
    assert found()[:2] == TRUTH[:2]


@pytest.mark.parametrize("data, flags, cause", [
    (b"", [], b"no whole frame"), (b"\x93NUMPY" + bytes(99), [], b"is a NumPy array"),
    (b"", ["--remove-dc"], b"twice")])
def test_a_pipe_that_cannot_be_read_says_why(piped, data, flags, cause):
    process = piped("-", *flags)
    assert cause in process.communicate(data, timeout=60)[1] and process.returncode == 1


def test_a_terminal_shows_progress(piped):
    ROWS.tofile("x.cf32")
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    assert piped("x.cf32", stderr=theirs).wait(60) == 0
    shown = os.read(ours, 1 << 16)
    assert b"Setting up" in shown and b"row/s" in shown
