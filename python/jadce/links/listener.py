# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs aloha_decoder on a source, and hands its messages to the caller's thread."""

import queue
import threading
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import blocks, gr

from .events import Event

_PATIENCE = 0.1  # seconds


class _Mailbox(gr.basic_block):
    def __init__(self) -> None:
        gr.basic_block.__init__(self, "mailbox", None, None)
        self.port = pmt.intern("in")
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.message_port_register_in(self.port)
        self.set_msg_handler(self.port, self.take)

    def take(self, message: Any) -> None:
        self.messages.put(message)


def listen(source: Any, ports: int, decoder: Any, hear: Callable[[Event], None],
           is_enough: Callable[[], bool], swap_iq: bool = False) -> None:
    """Until the source ends, or there is enough. All that was heard by then is handed over."""
    graph, mailbox = gr.top_block(), _Mailbox()
    for port in range(ports):
        swap = [blocks.swap_iq(1, gr.sizeof_gr_complex)] if swap_iq else []
        graph.connect((source, port), *swap, (decoder, port))
    # One port for both keeps them in order.
    graph.msg_connect(decoder, "pdus", mailbox, "in")
    graph.msg_connect(decoder, "report", mailbox, "in")
    graph.start()
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    try:
        while waiter.is_alive() and not is_enough():
            try:
                hear(Event.of(mailbox.messages.get(timeout=_PATIENCE)))
            except queue.Empty:
                pass
    finally:
        graph.stop()
        waiter.join()
        # The decoder flushes as it stops, when the mailbox's thread may have gone.
        block = mailbox.to_basic_block()
        while not block.empty_p(mailbox.port):
            mailbox.take(block.delete_head_nowait(mailbox.port))
        while not mailbox.messages.empty():
            hear(Event.of(mailbox.messages.get()))
