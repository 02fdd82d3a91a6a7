"""The arrays in a bundle: NumPy's `.npy` format, float64 only, never pickled."""

import io
import math
from collections.abc import Mapping

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.errors import InputError


def encode(array: Floats) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(array, dtype="<f8"), allow_pickle=False)
    return buffer.getvalue()


def decode(files: Mapping[str, bytes], name: str, *shape: int | None) -> Floats:
    """The finite array stored as `name`. In `shape`, None allows any length."""
    try:
        file = io.BytesIO(files[name])
        np.lib.format.read_magic(file)
        found, by_column, dtype = np.lib.format.read_array_header_1_0(file)
        array = np.frombuffer(file.read(), "<f8").reshape(found)  # The header allocates nothing.
        fits = all(want in (None, n) for want, n in zip(shape, found, strict=True))
    except (KeyError, ValueError):
        raise damaged(name) from None
    if by_column or dtype != "<f8" or not fits or not math.isfinite(array.sum()):
        raise damaged(name)
    return array


def damaged(part: str) -> InputError:
    return InputError(f"The bundle's {part} is missing or does not fit the rest. Train it again.")
