"""The other encoders, each at its best: slow, tuned for PSNR, and at constant quality."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class PeerRecipe:
    """FFmpeg's names and options for an encoder.

    In `options`, {quality} stands for one of `qualities`, which run from fine to coarse, as
    `limits` does. `low_delay_options` go over them when no frame may wait for a later one.
    """

    encoder: str
    decoder: str
    options: dict[str, str]
    qualities: tuple[int, ...]
    limits: tuple[int, int]
    low_delay_options: dict[str, str] = field(default_factory=dict)
    quality_decimals: int = 0
    alignment: int = 2  # pixels: pictures are padded to a multiple of this
    least_side: int = 16  # pixels
    banner_filter: str | None = None
    two_pass: bool = False


_X265_PARAMETERS = "info=0:pools=none:frame-threads=1:log-level=none"
_SVT_PARAMETERS = "lp=1:tune=1"

RECIPES = {
    "h263+": PeerRecipe(
        "h263p",
        "h263p",
        {
            # PyAV cannot set a frame's quantiser, so rate control is left only one to choose.
            **dict.fromkeys(("qmin", "qmax"), "{quality}"),
            **dict.fromkeys(("lmin", "lmax"), "{quality}*QP2LAMBDA"),
            "i_qfactor": "1",
            **dict.fromkeys(("umv", "aiv", "trellis"), "1"),
            **dict.fromkeys(("cmp", "subcmp"), "satd"),
            "mbd": "rd",
            "flags": "+mv4+aic+loop",
            "mpv_flags": "+cbp_rd+mv0",
            "strict": "experimental",
        },
        qualities=(2, 4, 7, 12, 20, 31),
        limits=(1, 31),
        alignment=4,
    ),
    "x264": PeerRecipe(
        "libx264",
        "h264",
        {"preset": "veryslow", "tune": "psnr", "crf": "{quality}"},
        qualities=(13, 19, 25, 31, 37, 43),
        limits=(1, 51),
        low_delay_options={"tune": "psnr,zerolatency"},
        quality_decimals=1,
        banner_filter="filter_units=remove_types=6",
    ),
    "x265": PeerRecipe(
        "libx265",
        "hevc",
        {"preset": "veryslow", "tune": "psnr", "crf": "{quality}", "x265-params": _X265_PARAMETERS},
        qualities=(18, 26, 34, 42),
        limits=(1, 51),
        low_delay_options={"x265-params": _X265_PARAMETERS + ":bframes=0:rc-lookahead=0:cutree=0"},
        quality_decimals=1,
        least_side=64,
    ),
    "vp9": PeerRecipe(
        "libvpx-vp9",
        "vp9",
        {"crf": "{quality}", "b": "0", "cpu-used": "0", "tune": "psnr", "auto-alt-ref": "6"},
        qualities=(24, 39, 52, 63),
        limits=(1, 63),
        low_delay_options={"lag-in-frames": "0", "auto-alt-ref": "0"},
        two_pass=True,
    ),
    "svt-av1": PeerRecipe(
        "libsvtav1",
        "libdav1d",
        {"crf": "{quality}", "preset": "0", "svtav1-params": _SVT_PARAMETERS},
        qualities=(27, 42, 55, 63),
        limits=(1, 63),
        low_delay_options={"svtav1-params": _SVT_PARAMETERS + ":pred-struct=1"},
        least_side=64,
    ),
    "libaom": PeerRecipe(
        "libaom-av1",
        "libdav1d",
        {"crf": "{quality}", "b": "0", "cpu-used": "1"},
        qualities=(24, 39, 52, 63),
        limits=(1, 63),
        low_delay_options={"cpu-used": "2", "lag-in-frames": "0"},
        two_pass=True,  # in low delay too: one pass without lag ignores a coarse crf
    ),
}
