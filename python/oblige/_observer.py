"""Shows a task's progress, logs its notes and raises its warnings."""

from __future__ import annotations

import html
import logging
import os
import shutil
import sys
import time
import warnings
from typing import Any

from . import _errors

_LOGGER = logging.getLogger("oblige")
# A call that ends within this many seconds shows nothing.
_DELAY = 0.5
_REDRAW = 0.1
_BAR_WIDTH = 20
_BLOCK = "==="


class _TerminalBar:
    """A block that moves to and fro, since a job does not know how long it will take."""

    def __init__(self) -> None:
        self._length = 0

    def draw(self, text: str, seconds: float) -> None:
        room = _BAR_WIDTH - len(_BLOCK)
        place = abs((int(seconds / _REDRAW) + room) % (2 * room) - room)
        line = f"[{' ' * place}{_BLOCK}{' ' * (room - place)}] {text} ({seconds:.0f} s)"
        self._write(line[: shutil.get_terminal_size().columns - 1])

    def clear(self) -> None:
        if self._length:
            self._write("")

    def _write(self, line: str) -> None:
        sys.stderr.write(f"\r{line.ljust(self._length)}\r")
        sys.stderr.flush()
        self._length = len(line)


class _NotebookBar:
    """One output of the cell, which is replaced as the task goes on."""

    def __init__(self) -> None:
        self._handle: Any = None
        self._text = ""

    def draw(self, text: str, seconds: float) -> None:
        text = f"{text} ({seconds:.0f} s)"
        if text != self._text:
            self._show(f"<progress></progress> {html.escape(text)}", text)

    def clear(self) -> None:
        if self._text:
            self._show("", "")

    def _show(self, markup: str, text: str) -> None:
        self._text, content = text, {"text/html": markup, "text/plain": text}
        if self._handle is None:
            display = sys.modules["IPython.display"].display
            self._handle = display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)


def _bar() -> _TerminalBar | _NotebookBar | None:
    ipython = sys.modules.get("IPython")
    if ipython and "IPython.display" in sys.modules and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookBar()
    return _TerminalBar() if sys.stderr and sys.stderr.isatty() else None


def _callers_level() -> int:
    """Give the `stacklevel` at which the caller of this function reaches the user's code."""
    frame, level, package = sys._getframe(1), 1, os.path.dirname(__file__) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    return level


class Observer:
    """What the native part tells of one call. It is called on the caller's thread."""

    def __init__(self, *, quiet: bool = False, deaf: bool = False) -> None:
        """`quiet` shows no progress, and `deaf` raises no warnings."""
        self.notes: list[str] = []
        self._bar = None if quiet else _bar()
        self._deaf = deaf
        self._warned: set[str] = set()
        self._held: list[tuple[str, str]] = []
        self._start = time.monotonic()
        self._next_draw = _DELAY

    def __enter__(self) -> Observer:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._clear()
        for text, category in self._held if kind is None else []:
            self.warn(text, category, has_sent=False)

    def progress(self, text: str) -> None:
        seconds = time.monotonic() - self._start
        if self._bar and text and seconds >= self._next_draw:
            self._next_draw = seconds + _REDRAW
            self._bar.draw(text, seconds)

    def note(self, text: str) -> None:
        if text not in self.notes and _LOGGER.isEnabledFor(logging.INFO):
            self._clear()
            _LOGGER.info("%s", text)
        self.notes.append(text)

    def warn(self, text: str, category: str, has_sent: bool) -> None:
        # A warning may be raised as an error. If that kept a party from confirming its results, the
        # server's host would learn something of them.
        if has_sent:
            self._held.append((text, category))
        elif not self._deaf and text not in self._warned:
            self._warned.add(text)
            self._clear()
            warnings.warn(text, getattr(_errors, category), stacklevel=_callers_level())

    def _clear(self) -> None:
        if self._bar:
            self._bar.clear()
