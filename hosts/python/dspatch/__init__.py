"""Renders dspatch's patches to NumPy arrays, with a row for each frame and a column for each channel."""

from __future__ import annotations

import ctypes
import json
import math
import operator
import os
import sys
import threading
import warnings
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import OnWarning, Options, PatchError, Take, checked, library

__all__ = ["Edit", "Engine", "PatchError", "PatchWarning", "render"]
__version__: str = library.dspatch_version().decode()

File = str | os.PathLike[str]
Settings = Mapping[str, object] | None
Sound = NDArray[np.float64]

_PIECE = 16384  # Frames between chances for Ctrl-C.
_GPU_MODES = ("off", "auto", "emulate")


class PatchWarning(UserWarning):
    """What the engine played through."""


def _text(text: File) -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise ValueError("text for the engine cannot hold a zero byte")
    return encoded


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _yaml(settings: Settings) -> bytes:
    return _text(json.dumps(_plain(settings or {}), ensure_ascii=False))


def _rows(array: Sound, start: int) -> ctypes.Array[ctypes.c_void_p]:
    return (ctypes.c_void_p * len(array))(*(row[start:].ctypes.data for row in array))


def _callers_level() -> int:
    """The `stacklevel` of the nearest code outside this module."""
    level = 1
    while sys._getframe(level).f_globals.get("__name__") in (__name__, "contextlib"):
        level += 1
    return level


class Edit:
    """Changes that land on one sample together, or not at all. `Engine.edit` makes one."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._steps: list[tuple[Any, ...]] = []

    def _ask(self, *step: object) -> Edit:
        self._steps.append(step)
        return self

    def add(self, node: str, type: str, settings: Settings = None) -> Edit:
        return self._ask(library.dspatch_edit_add, _text(node), _text(type), _yaml(settings))

    def remove(self, node: str) -> Edit:
        return self._ask(library.dspatch_edit_remove, _text(node))

    def wire(self, chain: str) -> Edit:
        return self._ask(library.dspatch_edit_wire, _text(chain))

    def unwire(self, chain: str) -> Edit:
        return self._ask(library.dspatch_edit_unwire, _text(chain))

    def configure(self, node: str, settings: Settings) -> Edit:
        """Changes how a node is written. A fixed parameter makes the node anew."""
        return self._ask(library.dspatch_edit_configure, _text(node), _yaml(settings))

    def at(self, frame: int) -> Edit:
        """What is asked for after this happens on that frame, or at once if it has passed."""
        return self._ask(library.dspatch_edit_at, operator.index(frame))

    def set(self, node: str, values: Settings, ramp: float = 0) -> Edit:
        """Moves parameters, over `ramp` seconds. The node "" stands for the patch's own params."""
        return self._ask(library.dspatch_edit_set, _text(node), _yaml(values), float(ramp))

    def send(self, node: str, fields: Settings = None) -> Edit:
        return self._ask(library.dspatch_edit_send, _text(node), _yaml(fields))

    def suspend(self, node: str) -> Edit:
        return self._ask(library.dspatch_edit_suspend, _text(node))

    def resume(self, node: str) -> Edit:
        return self._ask(library.dspatch_edit_resume, _text(node))

    def commit(self) -> None:
        """Raises PatchError and changes nothing if any part is wrong. Either way the edit is empty afterwards."""
        steps, self._steps = self._steps, []
        with self._engine._use() as engine:
            edit = library.dspatch_edit_begin(engine)
            try:
                for function, *arguments in steps:
                    function(edit, *arguments)
            except BaseException:
                library.dspatch_edit_discard(edit)
                raise
            checked(library.dspatch_edit_commit, edit)


class Engine:
    """A patch that runs. Give it a file, or YAML as `text`. `threads` is a ceiling, all cores by default."""

    def __init__(
        self,
        file: File | None = None,
        params: Settings = None,
        *,
        text: str | None = None,
        rate: float | None = None,
        threads: int | None = None,
        plugins: Iterable[File] = (),
        gpu: str = "off",
    ) -> None:
        source = file if text is None else text if file is None else None
        if source is None:
            raise TypeError("an engine takes either a file or text")
        if isinstance(plugins, str):
            raise TypeError("plugins is a list of files")
        if gpu not in _GPU_MODES:
            raise ValueError(f"gpu is one of {', '.join(_GPU_MODES)}")
        heard: list[str] = []
        self._heard = heard
        self._on_warning = OnWarning(lambda _, message: heard.append(message.decode(errors="replace")))
        self._lock = threading.RLock()
        paths = [_text(plugin) for plugin in plugins]
        options = Options(
            size=ctypes.sizeof(Options),
            rate=rate or 0,
            threads=len(os.sched_getaffinity(0)) if threads is None else max(threads, 0),
            offline=1,
            gpu=_GPU_MODES.index(gpu),
            params=_yaml(params),
            plugins=(ctypes.c_char_p * (len(paths) + 1))(*paths),
            on_warning=self._on_warning,
        )
        self._handle = checked(library.dspatch_load if text is None else library.dspatch_parse, _text(source), options)
        self._close = weakref.finalize(self, library.dspatch_close, self._handle)
        self._close.atexit = False  # A daemon thread may still be rendering then.
        self._warn()

    def _warn(self) -> None:
        while self._heard:
            warnings.warn(self._heard.pop(0), PatchWarning, stacklevel=_callers_level())

    @contextmanager
    def _use(self) -> Iterator[int]:
        with self._lock:
            if not self._close.alive:
                raise ValueError("the engine is closed")
            yield self._handle
            self._warn()

    def close(self) -> None:
        """Frees the engine now, rather than with this object."""
        with self._lock:
            self._close()

    @property
    def rate(self) -> float:
        with self._use() as engine:
            return float(library.dspatch_rate(engine))

    @property
    def channels(self) -> int:
        with self._use() as engine:
            return int(library.dspatch_channels(engine))

    @property
    def now(self) -> int:
        """Frames rendered so far."""
        with self._use() as engine:
            return int(library.dspatch_now(engine))

    def edit(self) -> Edit:
        return Edit(self)

    def render(self, frames: int, inputs: ArrayLike | None = None) -> Sound:
        """The next frames. `inputs` feed the patch's `in` ports, and are silent past their end."""
        given = np.asarray(np.zeros((0, 0)) if inputs is None else inputs, dtype=np.float64)
        if given.ndim not in (1, 2) or len(given) > frames:
            raise ValueError("inputs have a row for each frame, and no more rows than are rendered")
        with self._use() as engine:
            columns = np.atleast_2d(given.T)[: library.dspatch_inputs(engine)]
            fed = np.zeros((len(columns), frames))
            fed[:, : len(given)] = columns
            sound = np.empty((self.channels, frames))
            for start in range(0, frames, _PIECE):
                count = min(_PIECE, frames - start)
                library.dspatch_render_double(
                    engine, _rows(sound, start), len(sound), count, _rows(fed, start), len(fed)
                )
                checked(library.dspatch_dispatch, engine)
                checked(library.dspatch_check, engine)
            return sound.T

    def inspect(self, node: str, topic: str) -> Sound:
        """A node's numbers on a topic, such as a meter's "level" or a plate's "displacement"."""
        with self._use() as engine:
            count = ctypes.c_size_t(0)
            checked(library.dspatch_inspect, engine, _text(node), _text(topic), None, count)
            values = np.empty(count.value)
            checked(library.dspatch_inspect, engine, _text(node), _text(topic), values.ctypes.data, count)
            return values

    def _render_piece(self) -> Sound:
        pieces = [np.empty((0, self.channels))]
        failures: list[BaseException] = []
        stop = threading.Event()

        def take(_: object, channels: Sequence[Any], frames: int) -> bool:
            try:
                columns = [np.ctypeslib.as_array(channels[index], (frames,)) for index in range(pieces[0].shape[1])]
                pieces.append(np.stack(columns, axis=1))
            except MemoryError as failure:
                failures.append(failure)
            return not failures and not stop.is_set()

        def run() -> None:
            try:
                with self._lock:
                    if self._close.alive:
                        checked(library.dspatch_render_piece, self._handle, Take(take), None)
            except PatchError as failure:
                failures.append(failure)

        # An exception in a callback is lost, so Ctrl-C must find the main thread outside the library.
        worker = threading.Thread(target=run)
        worker.start()
        try:
            worker.join()
        finally:
            stop.set()
        if failures:
            raise failures[0]
        with self._use() as engine:
            sound: Sound = np.concatenate(pieces)
            wanted, peak = library.dspatch_normalize(engine), np.abs(sound).max(initial=0)
            if wanted and peak:
                sound *= wanted / peak
            return sound


def render(file: File | None = None, params: Settings = None, **options: Any) -> tuple[Sound, float]:
    """The whole piece as patchrun renders it, and its rate. The options are those of Engine."""
    engine = Engine(file, params, **options)
    try:
        if engine.channels == 0:
            raise PatchError("nothing is wired to out, so there is nothing to hear")
        return engine._render_piece(), engine.rate
    finally:
        engine.close()
