"""A time limit on a block of pure Python, on any platform and in any thread."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTime(BaseException):
    """Not an Exception, so that no library's `except Exception` can swallow it."""


def _raise_in(thread: int, error: type[BaseException] | None) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread), ctypes.py_object(error) if error else None
    )


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Raise OutOfTime within the block once it has run this long."""
    thread, ended, lock = threading.get_ident(), threading.Event(), threading.Lock()

    def watch() -> None:
        wait = min(seconds, threading.TIMEOUT_MAX)
        while not ended.wait(wait):
            with lock:
                if not ended.is_set():
                    _raise_in(thread, OutOfTime)
            wait = 1  # again, in case a finaliser or a bare `except` took it

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        with lock:
            ended.set()
