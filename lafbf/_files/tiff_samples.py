"""A TIFF page's samples.

Without the large imagecodecs package, tifffile lacks LZW, Zstandard, odd bit depths and the
floating-point predictor. Pillow misreads the samples of many such files. So for those we take only
the decompressed bytes from Pillow, and lay the samples out here.
"""

import io
import itertools
import struct
from typing import Any

import numpy as np
from PIL import Image
from tifffile import COMPRESSION, PREDICTOR, TIFF

_BY_PILLOW = (COMPRESSION.LZW, COMPRESSION.ZSTD, COMPRESSION.PACKBITS)


def can_decode(page: Any) -> bool:
    known = page.compression in _BY_PILLOW or page.compression in TIFF.DECOMPRESSORS
    return known and isinstance(page.bitspersample, int)


def decode(page: Any) -> Any:
    """An array (rows, columns, samples), as stored."""
    by_tifffile = (
        page.compression not in _BY_PILLOW
        and page.predictor in TIFF.UNPREDICTORS
        and page.bitspersample in (1, 8 * page.dtype.itemsize)
    )
    planes = page.asarray(squeeze=False)[:, 0] if by_tifffile else _by_segments(page)
    return np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1)


def _by_segments(page: Any) -> Any:
    """An array (planes, rows, columns, samples), from each strip or tile."""
    planes, _, rows, columns, samples = page.shaped
    height, width = page.rowsperstrip, columns
    if page.is_tiled:
        height, width = page.tilelength, page.tilewidth
    line_bytes = -(-width * samples * page.bitspersample // 8)
    result = np.zeros((planes, rows, columns, samples), page.dtype)
    corners = itertools.product(range(planes), range(0, rows, height), range(0, columns, width))
    file = page.parent.filehandle
    for (plane, top, left), start, length in zip(
        corners, page.dataoffsets, page.databytecounts, strict=True
    ):
        if length:  # a sparse file leaves out its empty tiles
            target = result[plane, top : top + height, left : left + width]
            file.seek(start)
            lines = _decompressed(page, file.read(length), len(target), line_bytes)
            target[:] = _samples(page, lines, width, samples)[:, : target.shape[1]]
    return result


def _decompressed(page: Any, data: bytes, lines: int, line_bytes: int) -> Any:
    """An array (lines, line_bytes) of bytes."""
    if page.fillorder == 2:  # the lowest bit first
        data = np.packbits(np.unpackbits(np.frombuffer(data, "u1")), bitorder="little").tobytes()
    if page.compression not in _BY_PILLOW:
        plain = TIFF.DECOMPRESSORS[page.compression](data)
        return np.frombuffer(plain, "u1", lines * line_bytes).reshape(lines, line_bytes)
    # To Pillow, the segment is an 8-bit grey TIFF of one strip, with a pixel for each byte.
    tags = {
        256: line_bytes,
        257: lines,
        258: 8,
        259: page.compression,
        262: 1,
        273: 110,
        278: lines,
        279: len(data),
    }
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    header = struct.pack("<2sHIH", b"II", 42, 8, len(tags)) + entries + bytes(4)  # 110 bytes
    return np.asarray(Image.open(io.BytesIO(header + data), formats=["TIFF"]))


def _samples(page: Any, lines: Any, width: int, samples: int) -> Any:
    """From lines of bytes to an array (lines, width, samples)."""
    bits, dtype, shape = page.bitspersample, page.dtype, (len(lines), width, samples)
    if page.predictor == PREDICTOR.FLOATINGPOINT:  # differences of bytes, the highest bytes first
        lines = lines.reshape(len(lines), -1, samples).cumsum(axis=1, dtype="u1")
        lines = lines.reshape(len(lines), dtype.itemsize, -1).mT.copy()
        return lines.view(dtype.newbyteorder(">")).reshape(shape)
    if bits == 8 * dtype.itemsize:
        words = lines.view(f"{page.parent.byteorder}u{dtype.itemsize}").reshape(shape)
    elif dtype.kind in "bu" and bits <= 16:  # packed end to end, the highest bit first
        digits = np.unpackbits(lines, axis=1, count=width * samples * bits).reshape(*shape, bits)
        words = digits @ (2 ** np.arange(bits, dtype="u2"))[::-1]
    else:
        raise ValueError(f"samples of {bits} bits are not supported")
    unsigned = f"u{dtype.itemsize}"
    if page.predictor == PREDICTOR.HORIZONTAL:
        words = words.cumsum(axis=1, dtype=unsigned)
    elif page.predictor != PREDICTOR.NONE:
        raise ValueError(f"the predictor {page.predictor} is not supported")
    return words.astype(unsigned).view(dtype)
