import numpy as np
import pytest

from atomvc.bitstream.intra_tree import KEPT, MOVED
from atomvc.core.sequence_context import SequenceContext
from atomvc.core.unit_decoder import UnitDecoder
from tests.support import clips
from tests.support.streams import parse, round_trip

PAN = {"qp": 38, "plan.scene_cuts": False, "low_delay": True, "residual.patches": 6}


def inter_frames(stream):
    header, units = parse(stream)
    decoder = UnitDecoder(SequenceContext(header))
    return [frame for unit in units for frame in decoder.decode(unit)][1:]


def test_what_a_pan_uncovers_is_patched_and_what_it_moves_is_not():
    frames = inter_frames(round_trip(clips.pan(4, 96, 64), PAN).stream)
    intra = np.concatenate([frame.base.patches.modes()[0] < MOVED for frame in frames])
    assert intra[:, -4:].mean() > 1 / 3
    assert intra[:, :12].mean() < 0.05


def test_no_atom_is_centred_in_a_patch():
    frame = inter_frames(round_trip(clips.pan(4, 96, 64), PAN).stream)[-1]
    atoms, modes = frame.residual.atoms, frame.base.patches.modes()
    assert len(atoms) and (modes != KEPT).any()
    assert (modes[atoms["plane"], atoms["y"] // 4, atoms["x"] // 4] == KEPT).all()


def test_a_still_scene_has_no_patches():
    frames = inter_frames(round_trip(clips.natural(1, 64, 48) * 3, PAN).stream)
    assert [frame.base.patches.trees for frame in frames] == [None, None]


@pytest.mark.parametrize("size", [(8, 8), (40, 40), (72, 8), (35, 99), (104, 72)], ids=str)
@pytest.mark.parametrize(
    "change",
    [{}, {"residual.coder": "dct"}, {"pursuit.entropy": "bitplane"}, {"residual.rounds": 2}],
    ids=str,
)
def test_patches_come_back_where_roots_overhang_the_picture(size, change):
    frames = clips.pan(2, *size) + clips.noise(1, *size) + clips.cuts(1, *size)
    decoded = inter_frames(round_trip(frames, PAN | change).stream)
    assert np.any([frame.base.patches.modes() != KEPT for frame in decoded])
