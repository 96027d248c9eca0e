"""Streams that come slowly, are very long, or are not what they should be."""

import threading

import pytest

from atomvc.bitstream.container import ContainerWriter, Unit
from tests.builds.streams import damaged_at, in_python, newest, rewritten
from tests.player.browsing import PATIENCE, ask, samples_shown, until, until_shown
from tests.support.streams import parse


def message(page):
    return page.get_by_role("alert").inner_text()


def past_second_key(stream):
    """A place by which the first two seconds have come whole, with their checksum."""
    return sum(unit.size for unit in parse(stream)[1] if unit.first_frame <= 20)


def test_it_plays_before_the_download_ends_and_waits_for_the_rest(watch, clip):
    stream, goes_on = clip.stream, threading.Event()

    def in_two_parts():
        yield stream[: past_second_key(stream)]
        goes_on.wait(PATIENCE)
        yield stream[past_second_key(stream) :]

    page = watch(lambda: (len(stream), in_two_parts()))
    until_shown(page, 0)
    ask(page, "(video.playbackRate = 8, video.play())")
    until(page, "video.currentTime === video.buffered.end(0) && heard.at(-1) === 'waiting'")
    assert 1 < ask(page, "video.currentTime") < 5
    assert ask(page, "video.duration") > ask(page, "video.buffered.end(0)")
    goes_on.set()
    until(page, "video.ended")
    assert samples_shown(page) == clip.frames[-1].to_bytes()


@pytest.mark.parametrize("knows_ranges", [True, False])
def test_bytes_that_it_could_not_keep_are_fetched_again(watch, site, clip, knows_ranges):
    """Zeros after a payload change nothing, and make 25 MB of few frames."""
    header, units = parse(clip.stream)
    padded = [Unit(u.payload.ljust(60_000, b"\0"), u.key, u.frame_count) for u in units]
    repeats = 25_000_000 // (60_000 * len(units))
    writer = ContainerWriter(header)
    site.knows_ranges = knows_ranges
    page = watch(b"".join(map(writer.write, padded * repeats)) + writer.finish())
    until(page, "video.frame && video.timeline.isComplete")
    for frame in 60 * repeats - 7, 60 * 4 + 33:
        ask(page, f"video.currentTime = {frame / 10}")
        until_shown(page, frame)
        assert samples_shown(page) == clip.frames[frame % 60].to_bytes()
    assert any(wanted for name, wanted in site.requests if name == "clip.atv")


@pytest.mark.parametrize("comes_back", [True, False])
def test_a_download_that_breaks_is_taken_up_again(watch, site, clip, comes_back):
    stream, breaks = clip.stream, threading.Event()

    def first_part():
        yield stream[: past_second_key(stream)]
        breaks.wait(PATIENCE)

    page = watch(lambda: (len(stream), first_part()))
    until_shown(page, 0)
    site.files["clip.atv"] = stream if comes_back else None
    breaks.set()
    ask(page, "(video.playbackRate = 16, video.play())")
    until(page, "heard.includes('ended') || heard.includes('error')")
    if comes_back:
        assert samples_shown(page) == clip.frames[-1].to_bytes()
    else:
        assert (ask(page, "video.error.code"), "download broke" in message(page)) == (2, True)
        assert 16 <= ask(page, "video.frame.number") == ask(page, "video.timeline.frames - 1")


@pytest.mark.parametrize("harm", ["flipped", "cut"])
def test_the_good_frames_come_before_the_message(watch, clip, harm):
    stream = damaged_at(clip.stream, 20) if harm == "flipped" else clip.stream[:-100]
    expected, page = in_python(stream), watch(stream, "loop")
    until(page, "video.readyState === 4")
    assert ask(page, "video.error") is None
    ask(page, "(video.playbackRate = 16, video.play())")
    until(page, "heard.includes('error')")
    assert ask(page, "video.error.code") == 3
    assert expected.message in message(page).lower()
    assert samples_shown(page) == expected.pictures[-1].i420
    ask(page, "video.currentTime = 1")
    until_shown(page, 10)
    page.get_by_role("alert").wait_for(state="hidden")


@pytest.mark.parametrize(
    ("make", "attributes", "words"),
    [
        (lambda stream: b"RIFF" + stream, "", "not an atomvc stream"),
        (lambda stream: b"", "", "empty"),
        (lambda stream: b"ATV\x63" + stream[4:], "", "version 99"),
        (lambda stream: rewritten(stream, width=4096, height=2304), "", "4096x2304"),
        (lambda stream: stream, 'max-size="32x32"', "limit of 32x32"),
        (lambda stream: rewritten(stream, 0), "", "no frames"),
        (lambda stream: newest("own_dictionary"), "", "dictionary of its own"),
        (lambda stream: None, "", "404"),
    ],
    ids=["foreign", "empty", "newer", "oversized", "capped", "frameless", "dictionary", "missing"],
)
def test_what_cannot_be_played_is_named(watch, clip, make, attributes, words):
    page = watch(make(clip.stream), attributes)
    until(page, "heard.includes('error')")
    assert words in message(page).lower()
    assert ask(page, "[video.error.code, video.networkState]") == [4, 3]
    assert ask(page, "video.play().catch((error) => error.name)") == "NotSupportedError"


def test_a_package_that_lacks_a_file_says_which(watch, site, clip):
    del site.files["tables/index.json"]
    page = watch(clip.stream)
    until(page, "heard.includes('error')")
    assert "tables/index.json" in message(page)


def test_only_the_tables_that_it_needs_are_fetched(watch, site, clip):
    until_shown(watch(clip.stream), 0)
    tables = {name for name in site.files if name.endswith(".deflated")}
    assert 0 < len(tables & {name for name, _ in site.requests}) <= 5 < len(tables)
