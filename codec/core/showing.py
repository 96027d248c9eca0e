"""From a decoded frame to the bytes that are shown.

In a scalable stream an enhancement is added first. No later frame is predicted from that sum, so
cutting an enhancement short changes its own frame alone, and nothing drifts.
"""

from atomvc.bitstream.arithmetic import READ, Coder, start
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.models import reset_models
from atomvc.core.atoms.dictionary import add_atoms
from atomvc.core.decoded_frame import DecodedFrame
from atomvc.core.enlarging import enlarge
from atomvc.core.picture import Bytes, add_clipped, fill, round_to_bytes
from atomvc.core.quantiser import steps_of
from atomvc.core.scratch import Scratch
from atomvc.core.sequence import CodedSequence, coded_quarters, uses
from atomvc.core.shape.padding import flatten
from atomvc.core.syntax.enhancement import code_enhancement
from atomvc.jit.library import exported


@exported
def read_enhancement(
    sequence: CodedSequence, decoded: DecodedFrame, data: Bytes, scratch: Scratch
) -> None:
    """Into the scratch, as far as `data` goes."""
    scratch.enhancement_qp = scratch.enhancement_count = 0
    if len(data):
        coder = Coder(scratch.enhancement_coder, scratch.enhancement_models, sequence.models, data)
        reset_models(coder)
        start(coder, READ)
        code_enhancement(coder, sequence, decoded, scratch)


@exported
def show(
    sequence: CodedSequence,
    decoded: DecodedFrame,
    enhancement: Bytes,
    scratch: Scratch,
    i420: Bytes,
) -> None:
    """An object's background is shown grey."""
    picture, is_object = decoded.picture, uses(sequence, Tool.SHAPE)
    if len(enhancement) or is_object:
        picture = scratch.picture
        read_enhancement(sequence, decoded, enhancement, scratch)
        steps = steps_of(scratch.enhancement_qp, decoded.chroma_qp_offset)
        fill(picture, 0)
        add_atoms(
            sequence.dictionary, scratch.enhancement, scratch.enhancement_count, steps, picture
        )
        add_clipped(decoded.picture, picture, picture)
        if is_object:
            flatten(picture, decoded.regions.samples)
    if coded_quarters(sequence) < 4:
        enlarge(picture, sequence.width, sequence.height, scratch.lines[0], i420)
    else:
        round_to_bytes(picture, sequence.width, sequence.height, i420)
