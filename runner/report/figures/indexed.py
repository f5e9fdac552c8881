"""Saving pixels as a PNG file of 256 colours, which is small enough to send by e-mail."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ....routines.model.arrays import Integers

_Colors = NDArray[np.uint32]

_COLORS, _EXACT_COLORS = 256, 80
_TINTS = 64
_RGB = np.uint32(0xFFFFFF)
# Areas are judged from one pixel in so many.
_SAMPLE = 13
_COMPRESSION = 3


def indexed_png(pixels: NDArray[np.uint8]) -> bytes:
    """The commonest colours stay exact, or a pale class could turn into the land or the paper."""
    packed: _Colors = pixels.view("<u4").ravel()
    # Most pixels repeat the one before, so the work is done on runs.
    starts = np.flatnonzero(np.concatenate([[True], packed[1:] != packed[:-1]]))
    runs, lengths = packed.take(starts) & _RGB, np.diff(starts, append=len(packed))
    sampled, areas = np.unique(packed[::_SAMPLE] & _RGB, return_counts=True)
    exact = sampled[np.argsort(-areas, kind="stable")[:_EXACT_COLORS]]
    palette, codes = _coded(runs, lengths, exact)
    indexed = np.repeat(codes, lengths)
    picture = Image.fromarray(indexed.reshape(pixels.shape[:2]))
    picture.putpalette(palette)
    png = io.BytesIO()
    picture.save(png, "png", compress_level=_COMPRESSION)
    return png.getvalue()


def _coded(runs: _Colors, lengths: Integers, exact: _Colors) -> tuple[bytes, NDArray[np.uint8]]:
    """Give a palette and each run's code. Colours of one shade share a code, unless exact."""
    shades = _shade(runs)
    areas = np.bincount(shades, lengths)
    used, stand_ins = np.flatnonzero(areas > 0), np.zeros(len(areas), np.uint32)
    np.maximum.at(stand_ins, shades, runs)
    palette, codes = _fitted_palette(exact, stand_ins[used], areas[used])
    # The table has a code for each tint of each shade in use.
    table, first = np.repeat(codes, _TINTS), np.zeros(len(areas), np.uint32)
    first[used] = _TINTS * np.arange(len(used))
    table[first[_shade(exact)] + _tint(exact)] = np.arange(len(exact))
    return palette, table.take(first.take(shades) + _tint(runs))


def _shade(colors: _Colors) -> Integers:
    """Join the first six bits of each channel, which are all that the eye tells apart."""
    return ((colors >> 2) & 0x3F | (colors >> 4) & 0xFC0 | (colors >> 6) & 0x3F000).astype(np.int64)


def _tint(colors: _Colors) -> _Colors:
    """Join the last two bits of each channel."""
    return np.asarray(colors & 0x3 | (colors >> 6) & 0xC | (colors >> 12) & 0x30)


def _fitted_palette(
    exact: _Colors, colors: _Colors, counts: NDArray[Any]
) -> tuple[bytes, NDArray[np.uint8]]:
    """Add to `exact`, one by one, the colour worst served so far. Also give each colour's code."""
    rgb, options = _channels(colors), _channels(np.concatenate([exact, colors]))
    # The squared distance from a to b is (a, a·a, 1)·(−2b, 1, b·b), which floats hold exactly.
    points = np.array([*rgb.T, (rgb**2).sum(axis=1), np.ones(len(rgb))], np.float32)
    probes = np.array(
        [*-2 * options.T, np.ones(len(options)), (options**2).sum(axis=1)], np.float32
    )
    errors, codes = np.full(len(rgb), np.inf, np.float32), np.zeros(len(rgb), np.uint8)
    weights, chosen = np.sqrt(counts).astype(np.float32), []
    for code in range(_COLORS):
        if code < len(exact):
            chosen.append(code)
        elif errors[worst := (errors * weights).argmax()]:
            chosen.append(len(exact) + int(worst))
        else:
            break
        # A matrix product would wake threads, which cost more than they save.
        apart = np.einsum("i,ij", probes[:, chosen[-1]], points)
        codes[apart < errors] = code
        np.minimum(errors, apart, out=errors)
    return options[chosen].astype(np.uint8).tobytes(), codes


def _channels(colors: _Colors) -> NDArray[np.float32]:
    return colors.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3].astype(np.float32)
