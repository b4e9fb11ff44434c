# SPDX-License-Identifier: GPL-3.0-or-later
"""How every command ends early, so that no result is lost.

The first signal raises KeyboardInterrupt, but waits while results are being written. Later ones
raise nothing. Printing never fails: a stream that cannot be written falls silent.
"""

# `jadce doctor` runs this file by its path, so it uses the standard library alone.

import errno
import os
import select
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TypeVar

# Batch systems announce a time limit by the last three. SIGQUIT is left, to end a command at once.
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2,
            signal.SIGXCPU)
_PATIENCE = 1.0  # seconds that a stalled reader gets after a signal
_PIECE = select.PIPE_BUF // 4  # characters, which a pipe with room takes without blocking
_Result = TypeVar("_Result")


class _State:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.signal = 0  #: the first one
        self.holds = 0  #: a signal raises only while there is none
        self.output_error: OSError | None = None
        self.was_cut = False  #: by a stop before the work was done


_state = _State()


class Stream:
    """A text stream that passes on each line at once, and drops it if it cannot be written."""

    def __init__(self, stream: Any, has_results: bool = True) -> None:
        self._stream, self._has_results = stream, has_results
        self._line, self.is_silent = "", False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._line += text
        if "\n" in text:
            self.flush()
        return len(text)

    def flush(self) -> None:
        text, self._line = self._line, ""
        try:
            for start in range(0, 0 if self.is_silent else len(text), _PIECE):
                self._await_room()
                self._stream.write(text[start:start + _PIECE])
                self._stream.flush()
        except OSError as error:
            self._fall_silent(error)

    def _descriptor(self) -> int | None:
        with suppress(OSError):
            return int(self._stream.fileno())
        return None

    def _await_room(self) -> None:
        """A pager that nobody reads must not keep a stopped command from its files."""
        descriptor = self._descriptor()
        while descriptor is not None and not select.select([], [descriptor], [], _PATIENCE)[1]:
            if _state.signal:
                raise BrokenPipeError(errno.EPIPE, "the reader has stalled")

    def _fall_silent(self, error: OSError) -> None:
        self.is_silent = True
        # EIO is a terminal that has gone. A job that gets no SIGHUP for that is meant to go on.
        if self._has_results and error.errno != errno.EIO:
            _state.output_error = error
        if (descriptor := self._descriptor()) is not None:
            with open(os.devnull, "wb") as nothing:  # Python flushes again on exit.
                os.dup2(nothing.fileno(), descriptor)


def must_stop() -> bool:
    """For long work to ask between its steps: has a signal come, or the output's reader gone?"""
    _state.was_cut |= bool(_state.signal or _state.output_error)
    return _state.was_cut


def check() -> None:
    """Raises KeyboardInterrupt if the work must stop. No signal interrupts what follows."""
    if must_stop():
        _state.holds += 1
        raise KeyboardInterrupt


def _raise_unless_held() -> None:
    if _state.signal and not _state.holds:
        check()


def _on_signal(number: int, _frame: object) -> None:
    if _state.signal and number == signal.SIGINT and os.isatty(2):
        with suppress(OSError):
            os.write(2, b"\njadce: keeping the results; Ctrl-\\ quits without them\n")
    _state.signal = _state.signal or number
    _raise_unless_held()


@contextmanager
def held() -> Iterator[None]:
    """A signal waits until the block has ended."""
    if threading.current_thread() is not threading.main_thread():  # No other is interrupted.
        yield
        return
    _state.holds += 1
    try:
        yield
    finally:
        _state.holds -= 1
    _raise_unless_held()


def until_stopped(work: Callable[[], _Result]) -> _Result | None:
    """Runs the long part of a command, which a signal ends with None, even within `held`.

    The rest of the command is for keeping the results, and no signal interrupts that."""
    holds = _state.holds
    try:
        try:
            _state.holds = 0
            _raise_unless_held()
            return work()
        finally:
            _state.holds = holds + 1
    except KeyboardInterrupt:
        if not must_stop():  # Not from our handler.
            _state.signal, _state.was_cut = signal.SIGINT, True
        return None


def _fill_closed_streams(stack: ExitStack) -> None:
    """After `>&-`, a file of results would get that descriptor, and all that libraries print."""
    for name, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, name) is None:
            stack.callback(setattr, sys, name, None)
            setattr(sys, name, stack.enter_context(open(os.devnull, mode)))


def _conclude(name: str, status: int) -> int:
    error = _state.output_error
    if _state.signal:
        print(f"{name}: interrupted", file=sys.stderr)
        return 128 + _state.signal
    if error and error.errno != errno.EPIPE:
        print(f"{name}: standard output: {error.strerror}", file=sys.stderr)
        return 1
    if error and _state.was_cut:
        print(f"{name}: stopped early, as the reader of its output has gone", file=sys.stderr)
    return status or (128 + signal.SIGPIPE if error else 0)


def run(name: str, command: Callable[[], int]) -> int:
    """The command's exit status, or 128 plus the signal that ended it."""
    _state.reset()
    with ExitStack() as stack:
        stack.callback(_state.reset)
        _fill_closed_streams(stack)
        for redirect, stream in ((redirect_stdout, Stream(sys.stdout)),
                                 (redirect_stderr, Stream(sys.stderr, has_results=False))):
            stack.enter_context(redirect(stream))  # type: ignore[arg-type]
            stack.callback(stream.flush)

        def start() -> int:
            for number in _SIGNALS:
                if (before := signal.getsignal(number)) != signal.SIG_IGN:  # as under nohup
                    stack.callback(signal.signal, number, before)
                    signal.signal(number, _on_signal)
            return command()

        status = until_stopped(start) or 0
        sys.stdout.flush()
        status = _conclude(name, status)
    return status
