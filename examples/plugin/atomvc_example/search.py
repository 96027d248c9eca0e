"""`pursuit.search = impulses`: each atom is centred on the worst sample of the worst block."""

import numpy as np
from numpy.typing import NDArray

from atomvc.plugins import BLOCK, Pursuit


def impulses(pursuit: Pursuit) -> NDArray:
    side = pursuit.bases.shape[1]
    is_open = pursuit.energies > 0
    while not pursuit.finished and (energies := pursuit.energies * is_open).any():
        block = int(energies.argmax())
        plane, top, left = pursuit.corner(block)
        error = pursuit.residual(plane)
        sizes = np.abs(error[top : top + BLOCK, left : left + BLOCK])
        y, x = np.add(np.unravel_index(sizes.argmax(), sizes.shape), (top, left))
        window = np.pad(error, side // 2)[y : y + side, x : x + side]
        basis = int(np.abs(np.tensordot(pursuit.bases, window)).argmax())
        is_open[block] = pursuit.take(plane, y, x, basis)
    return pursuit.atoms
