"""Make the golden streams of the newest format, unless it has been released."""

import json
import tempfile
from pathlib import Path

from atomvc.bitstream.formats import newest_format
from atomvc.decoder import decode
from tests.golden import DICTIONARY, RELEASED, checksum, folder_of
from tests.support import clips
from tests.support.links import Link, dead, recorded
from tests.support.plugins import TRIAL_CODER
from tests.support.sounds import speaking_stream
from tests.support.streams import Encoded, round_trip


def cases():
    """Each stream's name, frames, preset and further settings."""
    short = clips.natural(4, 35, 27)
    mixed = clips.flashes(5, 35, 27) + clips.screen_text(3, 35, 27)
    disc = clips.with_moving_disc(clips.natural(4, 35, 27))
    patched = {"residual.patches": 6, "plan.scene_cuts": False}
    own = {"qp": 22, "pursuit.dictionary": str(DICTIONARY)}
    published = {
        "pursuit.search": "multi-block",
        "pursuit.matcher": "two-stage-vq",
        "pursuit.as_published": True,
    }
    yield "medium", clips.natural(12, 83, 67), "medium", {"qp": 30, "plan.group": 8}
    yield "best", clips.natural(9, 48, 40), "best", {"qp": 26}
    yield "fast", clips.natural(20, 35, 27), "fast", {"keyint": 18}
    yield "classic", clips.natural(6, 51, 43), "classic", {"qp": 26}
    yield "low_delay", clips.natural(18, 35, 27), "medium", {"low_delay": True}
    yield "flashes_and_text", mixed, "medium", patched
    yield "zoom", clips.zoom(9, 75, 67), "medium", {"qp": 28, "plan.group": 4}
    yield "live_zoom", clips.zoom(5, 64, 48), "medium", {"qp": 28, "low_delay": True}
    yield "flicker", clips.flicker(7, 67, 51), "medium", {"qp": 28, "plan.group": 4}
    yield "pan", clips.pan(6, 75, 51), "medium", {"qp": 34, **patched}
    yield "half_size", clips.natural(5, 75, 51), "medium", {"plan.coded_size": "half"}
    yield "smaller", clips.natural(5, 83, 67), "fast", {"plan.coded_size": "three-quarters"}
    yield "mirrored_filter", short, "medium", {"qp": 30, "loop_filter": "mirrored"}
    yield "one_pixel", clips.noise(3, 1, 1), "medium", {}
    yield "finest", clips.noise(2, 9, 9), "medium", {"qp": 0, **patched}
    yield "coarsest", mixed, "medium", {"qp": 63}
    yield "dct", short, "medium", {"qp": 24, "residual.coder": "dct", "intra.transform": "dct"}
    yield "outside_coder", short, "medium", {"qp": 24, "residual.coder": TRIAL_CODER}
    yield "plain_klt", short, "classic", {"intra.klt_order": "plain"}
    yield "btc", short, "classic", {"intra.coder": "btc"}
    yield "bit_planes", short, "medium", {"qp": 22, "pursuit.entropy": "bitplane"}
    yield "two_stage", short, "classic", {"qp": 22, **published}
    yield "two_stage_learned", short, "medium", {"qp": 22, **published}
    yield "own_dictionary", short, "medium", own
    yield "detached_dictionary", short, "medium", {**own, "pursuit.attach": False}
    yield "detached_two_stage", short, "classic", {**own, **published, "pursuit.attach": False}
    yield "scalable", short, "medium", {"kbps": 20, "scalable": True}
    yield "object", disc, "medium", {"qp": 26, "shape.enabled": True}
    yield "padded_object", disc, "classic", {"shape.enabled": True, "shape.boundary": "padding"}


def container_cases():
    """Streams with sound, data and a start time, and with both kinds of gap."""
    yield (
        "message",
        speaking_stream(9, start_time=1e9, data={0: b"first", 5: b"\xff"}, audio=6, keyint=6),
    )
    link = Link(4)
    with tempfile.TemporaryDirectory() as folder:
        with recorded(link, path := Path(folder, "recording.atv")):
            link.run(3).run(9, skip=True).run(2).forward = dead
            link.run(12).forward = list
            link.run(6)
        yield "recording", path.read_bytes()


def main():
    version = newest_format().version
    if version in RELEASED:
        raise SystemExit(f"format version {version} is released: its golden streams never change")
    made = {
        name: round_trip(frames, overrides, preset) for name, frames, preset, overrides in cases()
    }
    made |= {name: Encoded(stream, list(decode(stream))) for name, stream in container_cases()}
    (golden := folder_of(version)).mkdir(exist_ok=True)
    for stale in golden.glob("*.atv"):
        stale.unlink()
    for name, result in made.items():
        (golden / f"{name}.atv").write_bytes(result.stream)
    checksums = {name: checksum(result.frames) for name, result in made.items()}
    (golden / "checksums.json").write_text(json.dumps(checksums, indent=2, sort_keys=True) + "\n")


if __name__ == "__main__":
    main()
