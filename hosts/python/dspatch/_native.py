"""The declarations of dspatch.h."""

import ctypes
import os
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_int64, c_size_t, c_void_p
from pathlib import Path
from typing import Any

SONAME = "libdspatch.so.0"

OnWarning = CFUNCTYPE(None, c_void_p, c_char_p)
Take = CFUNCTYPE(c_int, c_void_p, POINTER(POINTER(c_double)), c_size_t)
_Error = POINTER(c_void_p)


class PatchError(Exception):
    """What the engine refused, with a line for each fault."""


class Options(ctypes.Structure):
    _fields_ = (
        ("size", c_size_t),
        ("rate", c_double),
        ("max_block", c_size_t),
        ("threads", c_size_t),
        ("offline", c_int),
        ("gpu", c_int),
        ("params", c_char_p),
        ("plugins", POINTER(c_char_p)),
        ("types", c_void_p),
        ("on_warning", OnWarning),
        ("on_report", c_void_p),
        ("context", c_void_p),
    )


# The result, then the arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "version": (c_char_p,),
    "free": (None, c_void_p),
    "load": (c_void_p, c_char_p, POINTER(Options), _Error),
    "parse": (c_void_p, c_char_p, POINTER(Options), _Error),
    "close": (None, c_void_p),
    "channels": (c_size_t, c_void_p),
    "inputs": (c_size_t, c_void_p),
    "normalize": (c_double, c_void_p),
    "rate": (c_double, c_void_p),
    "now": (c_int64, c_void_p),
    "render_double": (None, c_void_p, c_void_p, c_size_t, c_size_t, c_void_p, c_size_t),
    "render_piece": (c_int, c_void_p, Take, c_void_p, _Error),
    "dispatch": (c_int, c_void_p, _Error),
    "check": (c_int, c_void_p, _Error),
    "inspect": (c_int, c_void_p, c_char_p, c_char_p, c_void_p, POINTER(c_size_t), _Error),
    "edit_begin": (c_void_p, c_void_p),
    "edit_commit": (c_int, c_void_p, _Error),
    "edit_discard": (None, c_void_p),
    "edit_add": (None, c_void_p, c_char_p, c_char_p, c_char_p),
    "edit_remove": (None, c_void_p, c_char_p),
    "edit_wire": (None, c_void_p, c_char_p),
    "edit_unwire": (None, c_void_p, c_char_p),
    "edit_configure": (None, c_void_p, c_char_p, c_char_p),
    "edit_at": (None, c_void_p, c_int64),
    "edit_set": (None, c_void_p, c_char_p, c_char_p, c_double),
    "edit_send": (None, c_void_p, c_char_p, c_char_p),
    "edit_suspend": (None, c_void_p, c_char_p),
    "edit_resume": (None, c_void_p, c_char_p),
}


def _open() -> ctypes.CDLL:
    # Three folders up is an installed tree's lib, or the top of a checkout.
    above = Path(__file__).resolve().parent.parent.parent.parent
    nearby = [str(file) for folder in ("", "*-linux-*/", "build/") for file in above.glob(folder + SONAME)]
    name = os.environ.get("DSPATCH_LIBRARY") or [*nearby, SONAME][0]
    try:
        opened = ctypes.CDLL(name)
    except OSError as error:
        raise ImportError(f"{error}; install dspatch, or name its library in DSPATCH_LIBRARY") from error
    for function, (result, *arguments) in _SIGNATURES.items():
        declared = getattr(opened, "dspatch_" + function)
        declared.restype, declared.argtypes = result, arguments
    return opened


library = _open()


def checked(function: Any, *arguments: object) -> int:
    """Calls a function whose last argument is `error`."""
    error = c_void_p()
    result: int | None = function(*arguments, ctypes.byref(error))
    if result:
        return result
    message = ctypes.string_at(error).decode(errors="replace") if error else "there is not enough memory"
    library.dspatch_free(error)
    raise PatchError(message)
