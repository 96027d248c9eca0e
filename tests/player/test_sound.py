"""What the player gives the browser to play, and shows of a frame's time and data."""

import numpy as np

from atomvc.frame.sound import SAMPLE_RATE
from tests.player.browsing import ask, until, until_shown
from tests.support.sounds import MILLISECOND, place_in, speaking_stream, voice

PLACEABLE = 100 * MILLISECOND  # A shorter stretch of a vowel fits in many places.

# Notes each stretch of sound, with the element's time at which it will be heard.
LISTEN = """() => {
  const start = AudioBufferSourceNode.prototype.start, stop = AudioBufferSourceNode.prototype.stop;
  const connect = GainNode.prototype.connect;
  Object.assign(window, { stretches: [], stops: 0 });
  AudioBufferSourceNode.prototype.start = function (when, offset) {
    const { currentTime, outputLatency } = this.context;
    const samples = [...this.buffer.getChannelData(0).subarray(Math.round(48000 * offset))];
    const time = video.currentTime + when - currentTime + outputLatency;
    stretches.push({ time, when, samples, stops });
    start.call(this, when, offset);
  };
  AudioBufferSourceNode.prototype.stop = function () { stops += 1; stop.call(this); };
  GainNode.prototype.connect = function (to) { window.gain = this.gain; connect.call(this, to); };
}"""


def test_the_sound_is_heard_with_its_pictures_after_a_seek(watch):
    page = watch(speaking_stream(80, keyint=20), "controls")
    until_shown(page, 0)
    page.evaluate(LISTEN)
    ask(page, "video.currentTime = 2.35")
    page.get_by_label("Play", exact=True).click()
    until(page, "video.ended")
    stretches = [each for each in ask(page, "stretches") if len(each["samples"]) >= PLACEABLE]
    whole = voice(8)
    places = [place_in(whole, 32768 * np.array(each["samples"])) for each in stretches]
    assert len(places) >= 3
    slips = [
        place / SAMPLE_RATE - each["time"] for place, each in zip(places, stretches, strict=True)
    ]
    assert abs(np.median(slips)) < 0.1
    for index in range(len(stretches) - 1):
        one, other = stretches[index : index + 2]
        if one["stops"] == other["stops"]:  # A busy machine may make it start again.
            apart = SAMPLE_RATE * (other["when"] - one["when"])
            assert abs(places[index + 1] - places[index] - apart) < MILLISECOND


def test_it_can_be_muted_and_stops_with_the_pictures(watch):
    page = watch(speaking_stream(80), "controls muted loop")
    until_shown(page, 0)
    page.evaluate(LISTEN)
    page.get_by_label("Play", exact=True).click()
    until(page, "stretches.length")
    assert ask(page, "[video.muted, gain.value]") == [True, 0]
    page.keyboard.press("m")
    assert ask(page, "(video.volume = 0.5, [video.muted, gain.value])") == [False, 0.5]
    assert ask(page, "(stops = 0, video.pause(), stops)") > 0


def test_a_silent_stream_has_no_button_for_sound(watch, clip):
    page = watch(clip.stream, "controls")
    until_shown(page, 0)
    assert not page.get_by_label("Mute", exact=True).is_visible()


def test_the_page_shows_the_time_and_the_data_as_text(start, new_page, tmp_path):
    data = {0: b"<img src=x onerror=alert(1)>", 12: "21°C".encode()}
    stream = speaking_stream(start_time="2026-03-01T09:30:00Z", data=data)
    (tmp_path / "a.atv").write_bytes(stream)
    assert start("play", tmp_path / "a.atv", "-o", tmp_path / "a.html").wait() == 0
    page = new_page((tmp_path / "a.html").as_uri())
    page.get_by_text("frame 0: <img src=x onerror=alert(1)>").wait_for()
    ask(page, "video.currentTime = 1.2")
    page.get_by_text("frame 12: 21°C").wait_for()
    assert page.get_by_text("2026-03-01 09:30:01.2 UTC").is_visible()
