"""Which trained KLT follows the DCT, for each block size, mode and choice of transform."""

import numpy as np

from atomvc.bitstream.coefficients import SCANS
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.intra_tree import DC, DIAGONAL, FROM_LUMA, MODES
from atomvc.core.intra.h264_modes import SMALL_MODES
from atomvc.core.intra.h264_transforms import as_klts, standard_bases
from atomvc.core.tables import Table, Tables
from atomvc.core.transform.blocks import KLT_TERMS, MATRIX_BITS, NO_KLT, Klts
from atomvc.jit import Array

KLT_SIZES = (4, 8, 16)  # 32x32 blocks use those of 16x16
KLT_MODES = DIAGONAL + 1  # the other directions use these, transposed
KLTS_PER_MODE = 3
STORED_BITS = 10  # fraction bits in the table


def klt_mode(mode: int) -> tuple[int, bool]:
    """The mode whose KLTs `mode` uses, and whether it transposes the block for them."""
    if mode >= FROM_LUMA:
        return DC, False
    return (2 * DIAGONAL - mode, True) if mode > DIAGONAL else (mode, False)


def transposition(size: int) -> Array:
    """The order of the rotated coefficients that transposes a block."""
    places = [tuple(place) for place in SCANS[min(size // 8, 1), : min(size * size, KLT_TERMS)]]
    return np.array([places.index(place[::-1]) for place in places])


def no_klts() -> Klts:
    choices = np.full((4, MODES, 1 + KLTS_PER_MODE), NO_KLT)
    return Klts(np.zeros((1, 2, KLT_TERMS, KLT_TERMS), np.int16), choices, np.ones(4, np.int64))


def directional_klts(table: Table) -> Klts:
    """A block chooses among its mode's KLTs and, last, the plain DCT."""
    _, choices, counts = no_klts()
    if not table:
        return no_klts()
    matrices = np.zeros((len(KLT_SIZES), MODES, KLTS_PER_MODE, 2, KLT_TERMS, KLT_TERMS), np.int16)
    for index, size in enumerate(KLT_SIZES):
        klts, transposed = table[str(size)] << MATRIX_BITS - STORED_BITS, transposition(size)
        terms = len(transposed)
        for mode in range(MODES):
            own, transpose = klt_mode(mode)
            rows = klts[own][:, :, transposed] if transpose else klts[own]
            matrices[index, mode, :, :, :terms, :terms] = np.stack([rows.swapaxes(1, 2), rows], 1)
    numbers = np.arange(np.prod(matrices.shape[:3])).reshape(matrices.shape[:3])
    choices[:, :, :KLTS_PER_MODE] = numbers[[0, 1, 2, 2]]
    return Klts(matrices.reshape(-1, 2, KLT_TERMS, KLT_TERMS), choices, counts + KLTS_PER_MODE)


def h264_klts(bases: Array) -> Klts:
    """Each 4x4 mode has its one transform. Larger blocks keep the DCT."""
    _, choices, counts = no_klts()
    choices[0, list(SMALL_MODES), 0] = np.arange(len(SMALL_MODES))
    return Klts(as_klts(bases), choices, counts)


def klts_for(tools: Tool, tables: Tables) -> Klts:
    if Tool.DIRECTIONAL_INTRA in tools:
        return tables.derive("klt", directional_klts) if Tool.KLT in tools else no_klts()
    klts = tables.read("mode_klt")
    if Tool.KLT in tools and klts:
        return h264_klts(klts["plain" if Tool.PLAIN_KLT_ORDER in tools else "ofm"])
    return h264_klts(standard_bases())
