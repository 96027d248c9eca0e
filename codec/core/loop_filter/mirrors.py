"""The mean of a network's four mirror images.

Video is much the same in a mirror, but a trained network is not quite, and the mean errs less.
"""

from collections.abc import Mapping

import numpy as np

from atomvc.core.loop_filter.features import LUMA_INPUTS
from atomvc.core.loop_filter.network import Layer, load_layers, run
from atomvc.jit import Array

_ACROSS, _DOWN = 1, 2  # A mirror is a sum of these, and so is a sample's place in its 2x2 block.


def channel_order(count: int, firsts: tuple[int, ...], block: Array) -> Array:
    """An order of `count` channels in which each luma block, at `firsts`, is in that of `block`."""
    order = np.arange(count)
    for first in firsts:
        order[first : first + 4] = first + block
    return order


def _mirrored(table: Mapping[str, Array], mirror: int) -> dict[str, Array]:
    down, across = (-1 if mirror & way else 1 for way in (_DOWN, _ACROSS))
    turned = {name: a[:, ::down, ::across] if a.ndim > 1 else a for name, a in table.items()}
    first, last = turned["weights.0"], len(table) // 2 - 1
    block = np.arange(4) ^ mirror
    turned["weights.0"] = first[..., channel_order(first.shape[-1], LUMA_INPUTS, block)]
    for name in f"weights.{last}", f"biases.{last}":
        turned[name] = turned[name][channel_order(len(turned[name]), (0,), block)]
    return turned


def load_networks(table: Mapping[str, Array], mirrored: bool) -> list[list[Layer]]:
    """A table's network, and if `mirrored` its three other images. An empty table has none."""
    mirrors = range(4 if mirrored else 1) if table else ()
    return [load_layers(_mirrored(table, mirror)) for mirror in mirrors]


def mean_output(networks: list[list[Layer]], features: Array) -> Array:
    """The rounded mean of what `run` gives for each. A sum of four outputs fits in 16 bits."""
    outputs, count = [run(layers, features) for layers in networks], len(networks)
    return outputs[0] if count == 1 else sum(outputs, np.full_like(outputs[0], count // 2)) // count
