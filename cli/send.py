"""`atomvc send`: live video to a UDP address or a serial modem."""

import sys
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from atomvc.cli.errors import DONE, INTERRUPTED
from atomvc.cli.interrupts import uninterrupted
from atomvc.cli.messages import log, summarize
from atomvc.cli.options import (
    coding_options,
    common_options,
    link_options,
    load_settings,
    reading_options,
    take_keyint_time,
)
from atomvc.cli.progress import Progress
from atomvc.errors import require
from atomvc.process import move_standard_input

if TYPE_CHECKING:
    from collections.abc import Callable

    from atomvc.cli.meter import Meter
    from atomvc.link.sender import Sender
    from atomvc.link.transmitter import Transmitter
    from atomvc.link.transport import Transport
    from atomvc.settings import Settings
    from atomvc.video import ReadOptions, Video

# `--fit` keeps to what one core of a laptop codes in real time: with `fast`, and with the others.
_FAST_PIXELS_PER_SECOND, _OTHER_PIXELS_PER_SECOND = 1_000_000, 300_000
_NARROW_KBPS = 16  # Under this rate, UDP's headers add a fifth or more.


@click.command("send", short_help="Send live video over UDP or a serial modem.")
@click.argument("input_path", metavar="INPUT")
@click.argument("address", metavar="ADDRESS")
@click.option("--kbps", "--bitrate", metavar="K", help="Highest rate of all sent.")
@click.option(
    "--qp", metavar="Q", help="Or a quality, with --max-kbps: a still scene sends little."
)
@click.option("--max-kbps", metavar="K", help="The rate that --qp may never pass.")
@click.option(
    "--min-kbps",
    type=float,
    metavar="K",
    help="Follow the link's capacity down to this rate.  [default: a tenth of --kbps]",
)
@click.option(
    "--packet-bytes", default=200, metavar="N", help="The longest packet.  [default: 200]"
)
@click.option(
    "--packet-overhead",
    type=int,
    metavar="N",
    help="Bytes that the link adds to a packet, such as UDP's 28, to count in the rate.",
)
@click.option("--one-way", is_flag=True, help="Expect no reports from the receiver.")
@click.option(
    "--expected-loss",
    default=0.05,
    metavar="SHARE",
    help="Of the packets, until reports tell.  [default: 0.05]",
)
@click.option(
    "--camera",
    metavar="DRIVER",
    help="INPUT is a device of this FFmpeg driver: v4l2, avfoundation or dshow.",
)
@click.option(
    "--data",
    metavar="FILE",
    help="Lines from a file or a pipe. The newest goes with the next frame.",
)
@link_options
@coding_options
@reading_options
@common_options
def command(
    input_path: str,
    address: str,
    min_kbps: float | None,
    packet_bytes: int,
    packet_overhead: int | None,
    one_way: bool,
    expected_loss: float,
    camera: str | None,
    data: str | None,
    secret_path: str | None,
    sign_only: bool,
    status: str | None,
    mask: str | None,
    focus: str | None,
    fit: bool,
    reading: "ReadOptions",
    threads: int | None,
    **choices: Any,
) -> int:
    """Encode INPUT at its own pace, and send it to `atomvc receive`.

    INPUT is whatever `encode` reads, or a camera. ADDRESS is udp://HOST:PORT or
    serial://DEVICE?baud=N. The newest frame always goes next, so those that the machine or the link
    has no time for are dropped. Without --secret, anyone on the way can watch or replace the video.

    \b
      atomvc send clip.y4m udp://192.0.2.7:5004 --kbps 24 --preset fast --secret link.key
      atomvc send /dev/video0 serial:///dev/ttyUSB0 --camera v4l2 --fit --kbps 40 --preset fast
    """
    from atomvc.cli.meter import Meter
    from atomvc.cli.source import fitted_if_asked, with_keyint, with_maps
    from atomvc.link.pacing import Paced
    from atomvc.link.secret import read_secret
    from atomvc.link.sender import Sender, for_a_link, warm_up
    from atomvc.link.telemetry import Telemetry
    from atomvc.link.transmitter import Transmitter
    from atomvc.link.transport import open_transport
    from atomvc.link.udp import HEADER_BYTES, Port
    from atomvc.video import check_outputs

    inputs = [input_path, mask, focus, data]
    if inputs.count("-") > 1:
        raise click.UsageError(
            "only one of the video, its mask, its focus and its data can be piped"
        )
    if "-" in inputs and sys.platform == "win32":
        move_standard_input()  # A thread will wait for it while libraries are loaded.
    check_outputs([status], [*inputs, secret_path, choices["config"], *reading.dictionary])
    choices["shape.enabled"], keyint = bool(mask), take_keyint_time(choices)
    if not (choices["kbps"] or choices["max_kbps"] or choices["config"] or choices["assignments"]):
        raise click.UsageError("a link has a rate: give --kbps, or --qp with --max-kbps")
    settings = for_a_link(load_settings(**choices))
    secret = None if secret_path is None else read_secret(secret_path)
    reading = replace(reading, low_delay=True)
    with ExitStack() as resources:
        port = resources.enter_context(open_transport(address, listens=False))
        settings, overhead = _suited_to(port, settings, packet_overhead)
        telemetry = None if data is None else resources.enter_context(Telemetry(data))
        if camera:
            warm_up(settings)  # A camera that were open meanwhile would run for nothing.
        video, seconds_waited = _open(input_path, camera, reading)
        is_fast = choices["preset"] == "fast"
        pixel_rate = _FAST_PIXELS_PER_SECOND if is_fast else _OTHER_PIXELS_PER_SECOND
        video = fitted_if_asked(with_maps(video, mask, focus, reading), settings, fit, pixel_rate)
        sender = Sender(
            video.info,
            with_keyint(settings, keyint, video.info),
            packet_bytes,
            not one_way,
            expected_loss,
            min_kbps=min_kbps,
            packet_overhead=overhead,
            secret=secret,
            sign_only=sign_only,
            threads=threads,
        )
        if isinstance(port, Port) and packet_overhead is None and sender.kbps < _NARROW_KBPS:
            log.info("UDP's headers come on top: --packet-overhead %d counts them", HEADER_BYTES)
        paced = resources.enter_context(Paced(video, seconds_waited=seconds_waited))
        warm_up(settings)
        progress = resources.enter_context(Progress("sending", video.info.frame_count))
        meter = resources.enter_context(Meter(progress, status))
        transmitter = resources.enter_context(Transmitter(sender, port, telemetry))
        try:
            for frame in paced.turns():
                with uninterrupted():
                    transmitter.take_turn(frame)
                _show(meter, transmitter, one_way)
            outcome = DONE
        except KeyboardInterrupt:
            outcome = INTERRUPTED
    summarize(_summary(sender, one_way))
    return outcome


def _suited_to(
    port: "Transport", settings: "Settings", overhead: int | None
) -> tuple["Settings", int]:
    """The settings within the transport's rate, and the bytes to count for each packet."""
    assert settings.highest_kbps is not None
    if settings.highest_kbps > port.kbps:
        log.info("the line carries at most %g kbps, so that is the rate", port.kbps)
        settings = settings.at_rate(port.kbps)
    return settings, port.framing_bytes if overhead is None else overhead


def _open(
    path: str, camera: str | None, reading: "ReadOptions"
) -> tuple["Video", "Callable[[], float] | None"]:
    """The video, and what tells how long its pipe has been waited for."""
    from atomvc.video.reading import open_source, read_source
    from atomvc.video.reading.source import Source

    if camera:
        require("av", "--camera")
        from atomvc.video.reading.ffmpeg.camera import read_camera

        return read_camera(path, camera, reading), None
    source = open_source(path)
    return read_source(source, reading), source.seconds_waited if isinstance(
        source, Source
    ) else None


def _show(meter: "Meter", transmitter: "Transmitter", one_way: bool) -> None:
    sender = transmitter.sender
    words = f"backlog {sender.backlog:.1f} s"
    if sender.round_trip is not None:
        words += f"  capacity {sender.capacity:.1f} kbps  round trip {sender.round_trip:.1f} s"
    elif not one_way:
        words += "  no reports"
    figures = {
        "loss": sender.measured_loss,
        "frames": sender.time,
        "dropped": sender.skipped,
        "capacity": sender.capacity,
        "backlog": sender.backlog,
        "round_trip": sender.round_trip,
        "time": sender.info.from_frame(sender.time - 1).start_time,
        "data": transmitter.data,
    }
    meter.show(sender.total_bytes, words, figures)


def _summary(sender: "Sender", one_way: bool) -> str:
    from atomvc.video.notices import describe

    kbps = float(sender.total_bytes * sender.info.fps / max(sender.time, 1) / 125)
    if sender.measured_loss is not None:
        outcome = f"{sender.measured_loss:.1%} loss"
    else:
        outcome = "one-way, so the loss is not known" if one_way else "no receiver answered"
    video = describe(sender.info, sender.time)
    return f"{video}, {sender.skipped} dropped, {kbps:.2f} kbps, {outcome}"
