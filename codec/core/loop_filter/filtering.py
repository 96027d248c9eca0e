"""The stages of the loop filter."""

import numpy as np

from atomvc.bitstream.formats import Tool
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.inter.compensation import Prediction
from atomvc.core.loop_filter.correction import correct
from atomvc.core.loop_filter.features import FilterInputs, fill_features
from atomvc.core.loop_filter.network import run_network
from atomvc.core.order import is_key
from atomvc.core.scratch import Scratch
from atomvc.core.sequence import filter_role, uses
from atomvc.core.syntax.intra_tree import LEAF
from atomvc.core.tables.kinds import NO_TABLE
from atomvc.jit import as_int, inner
from atomvc.jit.library import exported
from atomvc.jit.structs import address_of, view


@exported
def has_filter(frame: CodedFrame) -> bool:
    role = filter_role(frame.sequence, frame.slot)
    return role != NO_TABLE and len(frame.sequence.networks[role].layers) > 0


@inner
def _inputs_of(frame: CodedFrame) -> FilterInputs:
    decoded, prediction, leaves = frame.decoded, frame.prediction, frame.intra.trees.leaves
    if frame.has_patches:
        prediction = frame.amended
    elif uses(frame.sequence, Tool.SHAPE):
        prediction = Prediction(frame.amended.picture, prediction.spread, prediction.lean)
    shape = 2 if frame.has_patches else 0, leaves.shape[1], leaves.shape[2]
    return FilterInputs(
        decoded.picture,
        prediction,
        view(address_of(leaves), LEAF, shape),
        decoded.picture if is_key(frame.slot) else frame.flow_picture,
        decoded.effective_qp,
        frame.qp,
        max(frame.slot.layer, 0 if frame.long_term else 1),
    )


@exported
def build_features(frame: CodedFrame, scratch: Scratch, reach: int) -> None:
    """In and around the scratch's wanted blocks."""
    features = scratch.activations.features
    fill_features(_inputs_of(frame), scratch.wanted_blocks, reach, scratch.lines, features)


@exported
def build_filter_output(frame: CodedFrame, scratch: Scratch) -> None:
    """In the scratch's wanted blocks, and nowhere else, so that threads can share a frame."""
    network = frame.sequence.networks[filter_role(frame.sequence, frame.slot)]
    build_features(frame, scratch, network.layers.shape[1])
    run_network(network, scratch.wanted_blocks, scratch.activations, frame.filter_output)


@inner
def want_filtered_blocks(frame: CodedFrame, scratch: Scratch) -> bool:
    """Whether there are any."""
    strengths, wanted, count = frame.strengths, scratch.wanted_blocks, 0
    for row, column in np.ndindex(wanted.shape):
        wanted[row, column] = strengths[row, column, 0] + strengths[row, column, 1] > 0
        count += as_int(wanted[row, column])
    return count > 0


@inner
def apply_filter(frame: CodedFrame, scratch: Scratch) -> None:
    decoded, output = frame.decoded, frame.filter_output
    correct(decoded.picture, output, decoded.effective_qp, frame.strengths, scratch.lines)
