"""Ctrl-C that also ends a solver, which Python would wait for."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 130
_GRACE_SECONDS = 1.0
_SHOW_CURSOR = "\x1b[?25h\n"


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """End the process if the block outlasts Ctrl-C. It must write no file, and start no worker.

    Python raises KeyboardInterrupt only once compiled code returns, but it tells its wakeup
    socket of the signal at once.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    (heard, told), done = socket.socketpair(), threading.Event()

    def watch() -> None:
        with heard:
            while number := heard.recv(1):
                if number[0] == signal.SIGINT and not done.wait(_GRACE_SECONDS):
                    if os.isatty(2):  # A progress bar may have hidden it.
                        os.write(2, _SHOW_CURSOR.encode())
                    os._exit(INTERRUPTED)

    told.setblocking(False)
    threading.Thread(target=watch, daemon=True).start()
    previous = signal.set_wakeup_fd(told.fileno())
    try:
        yield
    finally:
        done.set()
        signal.set_wakeup_fd(previous)
        told.close()
