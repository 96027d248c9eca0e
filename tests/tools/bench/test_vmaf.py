import pytest

from atomvc.frame import Frame
from atomvc.tools.bench.vmaf import has_vmaf, vmaf
from tests.support import clips


@pytest.mark.skipif(not has_vmaf(), reason="PyAV has no libvmaf")
@pytest.mark.parametrize("size", [(64, 48), (35, 19), (100, 51)])
def test_the_score_falls_as_the_pictures_get_coarser(size, capfd):
    frames = clips.natural(3, *size)
    scores = [
        vmaf(frames, [Frame(frame.y // step * step, frame.u, frame.v) for frame in frames])
        for step in (1, 16, 64)
    ]
    assert 100 >= scores[0] > 95 > scores[1] > scores[2] >= 0
    assert capfd.readouterr() == ("", "")
