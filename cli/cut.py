"""`atomvc cut`: a scalable stream at a lower rate."""

from contextlib import closing

import click

from atomvc.cli.messages import summarize
from atomvc.cli.options import common_options, dictionary_option


@click.command("cut", short_help="Lower the rate of a scalable stream without encoding again.")
@click.argument("stream", metavar="STREAM")
@click.option(
    "--kbps",
    "--bitrate",
    required=True,
    type=click.FloatRange(min=0, min_open=True),
    metavar="K",
    help="The new average rate: any down to the base layer's.",
)
@click.option("-o", "--output", required=True, metavar="STREAM", help="The new stream, or -.")
@dictionary_option
@common_options
def command(
    stream: str, kbps: float, output: str, dictionary: tuple[str, ...], threads: int | None
) -> None:
    """Shorten STREAM, which `encode --scalable` made, to the rate --kbps.

    The result is scalable too, and can be cut again.

    \b
      atomvc encode foreman.y4m --kbps 48 --scalable -o foreman48.atv
      atomvc cut foreman48.atv --kbps 32 -o foreman32.atv
    """
    from atomvc.errors import StreamError
    from atomvc.tools.cut import cut_layers, read_layers
    from atomvc.video import OutputFile, check_outputs
    from atomvc.video.notices import describe
    from atomvc.video.reading.source import Source

    check_outputs([output], [stream, *dictionary])
    with closing(Source(stream)) as source:
        try:
            streams = read_layers(source.file.read(), dictionary)
        except StreamError as error:
            raise StreamError(f"{source.name}: {error}") from error
    shortened = cut_layers(streams, kbps)
    with OutputFile(output) as file:
        file.write(shortened)
    videos = " + ".join(describe(each.header.info, each.frame_count) for each in streams)
    size, seconds = len(shortened), float(sum(each.seconds for each in streams))
    summarize(f"{videos}, {size} bytes, {8 * size / seconds / 1000:.2f} kbps")
