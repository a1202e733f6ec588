"""Compiling with numba, and the random numbers that compiled code draws."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])
Record: TypeAlias = Any  # one element of a structured array
Records: TypeAlias = NDArray[Any]

# Compiled code allocates nothing, so it needs no reference counts, which would cost more than the simulation.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = ("compiled.py", "samplers.py", "chart.py", "kernel.py")
_VERSION = zlib.crc32(b"".join(Path(__file__).with_name(name).read_bytes() for name in _SOURCES))


def kernel(function: F) -> F:
    """Compile on first use, and keep the result on disk if any folder can be written."""
    # numba notices a change only in the function's own file. The name ties its cache to the files it calls into.
    function.__qualname__ += f"_{_VERSION:x}"
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(F, numba.njit(**_OPTIONS)(function))


def inlined(function: F) -> F:
    """A part of a kernel."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


STREAM = [(word, "u8") for word in ("a", "b", "c", "counter")]


def seed_streams(streams: Records, rng: np.random.Generator) -> None:
    """Give each record, which has the fields of STREAM, 256 random bits of its own."""
    for (word, _), bits in zip(STREAM, rng.bit_generator.random_raw((4, len(streams))), strict=True):
        streams[word] = bits


@inlined
def peek(stream: Record) -> float:
    """The number that `uniform` will return next."""
    return (float(np.int64((stream.a + stream.b + stream.counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def uniform(stream: Record) -> float:
    """A number strictly between 0 and 1, by Doty-Humphrey's SFC64, which is also one of NumPy's generators."""
    drawn = peek(stream)
    b, c = stream.b, stream.c
    stream.c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + stream.a + b + stream.counter
    stream.a = b ^ (b >> np.uint64(11))
    stream.b = c + (c << np.uint64(3))
    stream.counter += np.uint64(1)
    return drawn
