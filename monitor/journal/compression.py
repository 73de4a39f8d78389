"""Compresses ECG without loss at 1 µV: differences of each lead, in byte planes, deflated."""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from replay.stream import Samples

_HEADER = struct.Struct("<IBBB?")
"""Rows, leads, the order of the differences, byte planes, and whether samples are missing."""
_MAX_MV = 1e6
"""As in the analysis, a larger number is a missing sample."""
_UV_PER_MV = np.float32(1000)


def whole_uv(samples: Samples) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """The samples in µV, with 0 for a missing one, and which ones are known."""
    known = np.abs(samples) < _MAX_MV
    return np.rint(np.where(known, samples, 0) * _UV_PER_MV).astype(np.int32), known


def rounded(samples: Samples) -> Samples:
    """The samples as they come back from `decompress`."""
    return _in_mv(*whole_uv(samples))


def compress(samples: Samples) -> bytes:
    """One block of samples, at least one row of one lead."""
    uv, known = whole_uv(np.ascontiguousarray(samples.T))
    first = _differences(uv)
    # Most recorders count in steps of several µV.
    steps = np.maximum(np.gcd.reduce(first[:, 1:], axis=1, initial=0), 1).astype("<i4")
    first[:, 0] = 0
    first //= steps[:, np.newaxis]
    second = _differences(first)
    order, residuals = (2, second) if _spread(second) < _spread(first) else (1, first)
    folded = ((residuals << 1) ^ (residuals >> 31)).astype("<u4")  # 0, -1, 1 become 0, 1, 2.
    depth = (int(folded.max()).bit_length() + 7) // 8
    planes = folded.view(np.uint8).reshape(-1, 4).T[:depth]

    has_gaps = not known.all()
    parts = [plane.tobytes() for plane in planes] + [np.packbits(known).tobytes()] * has_gaps
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    # A flush gives each plane a Huffman code of its own.
    body = b"".join(deflater.compress(part) + deflater.flush(zlib.Z_BLOCK) for part in parts)
    header = _HEADER.pack(*samples.shape, order, depth, has_gaps)
    return b"".join([header, uv[:, 0].astype("<i4").data, steps.data, body, deflater.flush()])


def decompress(block: bytes) -> Samples:
    """The reverse of `compress`. Raises ValueError for a damaged block."""
    try:
        rows, leads, order, depth, has_gaps = _HEADER.unpack_from(block)
        starts, steps = np.frombuffer(block, "<i4", 2 * leads, _HEADER.size).reshape(2, leads, 1)
        body = np.frombuffer(zlib.decompress(block[_HEADER.size + 8 * leads :]), np.uint8)
    except (struct.error, zlib.error) as error:
        raise ValueError(error) from error
    size = rows * leads
    folded = np.zeros(size, np.uint32)
    for place, plane in enumerate(body[: depth * size].reshape(depth, size)):
        folded |= plane.astype(np.uint32) << (8 * place)
    counts = ((folded >> 1) ^ -(folded & 1)).view(np.int32).reshape(leads, rows)
    for _ in range(order):
        counts = np.cumsum(counts, axis=1, dtype=np.int32)
    known = np.unpackbits(body[depth * size :], count=size) if has_gaps else np.ones(size)
    mv = _in_mv(starts + steps * counts, known.astype(bool).reshape(leads, rows))
    return np.ascontiguousarray(mv.T)


def _in_mv(uv: NDArray[np.int32], known: NDArray[np.bool_]) -> Samples:
    return np.where(known, uv.astype(np.float32) / _UV_PER_MV, np.float32(np.nan))


def _differences(rows: NDArray[np.int32]) -> NDArray[np.int32]:
    differences = rows.copy()
    differences[:, 1:] -= rows[:, :-1]
    return differences


def _spread(residuals: NDArray[np.int32]) -> int:
    """Stands for the size of their code. The few large ones of a QRS cost little."""
    return int(np.minimum(np.abs(residuals), 64).sum())
