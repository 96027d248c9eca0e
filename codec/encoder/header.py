"""The header that a set of settings calls for."""

import logging

from atomvc.bitstream.formats import Tool
from atomvc.bitstream.header import Header
from atomvc.core.atoms.approximation import Sketch, approximate
from atomvc.core.atoms.attachment import Attachment, pack_attachment
from atomvc.core.sequence import TOP_LAYERS
from atomvc.core.tables import Tables, shipped
from atomvc.core.tables.packing import shipped_sketch
from atomvc.encoder.atoms.papers.eigenfunctions import sketch_of
from atomvc.errors import SettingsError
from atomvc.frame import VideoInfo
from atomvc.host.dictionary_file import DictionaryFile, read_dictionary_file
from atomvc.host.sequence import HostSequence
from atomvc.plugins.registry import RESIDUAL_CODERS
from atomvc.settings import PursuitSettings, Settings

SHIPPED_DICTIONARIES = "gabor", "learned"

_TOLERATED_SHARE = 0.05  # of a stream, which its dictionary may take without a warning
_NEGLIGIBLE_BYTES = 1000
_USUAL_SECONDS = 10  # A video of unknown length is taken to be this short.

_log = logging.getLogger("atomvc")


def header_for(info: VideoInfo, settings: Settings) -> Header:
    return _header(info, settings, _dictionary_file(settings))


def _header(info: VideoInfo, settings: Settings, file: DictionaryFile | None) -> Header:
    coder, attachment = RESIDUAL_CODERS[settings.residual.coder], _attachment(settings, file)
    has_full_filter = settings.loop_filter in ("full", "mirrored", "large")
    wanted = {
        Tool.BLOCK_TREE: settings.motion.block_tree,
        Tool.FINE_VECTORS: settings.motion.fine_vectors,
        Tool.PAIRS: settings.motion.pairs,
        Tool.FLOW_REFERENCE: settings.motion.flow_reference,
        Tool.DIRECTIONAL_INTRA: settings.intra.modes == "directional",
        Tool.KLT: settings.intra.transform == "klt",
        Tool.TRELLIS: settings.residual.trellis,
        Tool.CONTEXT_ATOMS: settings.pursuit.entropy == "context",
        Tool.LEARNED_DICTIONARY: settings.pursuit.dictionary == "learned",
        Tool.LIGHT_FILTER: settings.loop_filter == "light",
        Tool.FULL_FILTER: has_full_filter,
        Tool.LIGHT_TOP_LAYERS: has_full_filter and settings.plan.light_layers >= TOP_LAYERS,
        Tool.MIRRORED_FILTER: settings.loop_filter == "mirrored",
        Tool.LARGE_FILTER: settings.loop_filter == "large",
        Tool.PLAIN_KLT_ORDER: settings.intra.klt_order == "plain",
        Tool.TWO_STAGE_DICTIONARY: any(attachment.sketch_size),
        Tool.DETACHED_DICTIONARY: file is not None and not settings.pursuit.attach,
        Tool.BTC: settings.intra.coder == "btc",
        Tool.SHAPE: settings.shape.enabled,
        Tool.BOUNDARY_PURSUIT: settings.shape.enabled and settings.shape.boundary == "pursuit",
        Tool.PATCHES: settings.residual.patches > 0,
        Tool.WARPS: settings.motion.warps,
        Tool.LIGHTING: settings.motion.lighting,
        Tool.SCALABLE: settings.scalable,
        Tool.THREE_QUARTER_SIZE: settings.plan.coded_size == "three-quarters",
        Tool.HALF_SIZE: settings.plan.coded_size == "half",
        Tool.DCT_RESIDUAL: coder.name == "dct",
        Tool.OUTSIDE_RESIDUAL: coder.outside,
    }
    tools = Tool(sum(tool for tool, used in wanted.items() if used))
    data = pack_attachment(attachment)
    if file and not settings.pursuit.attach:
        data = file.digest((0, 0) if attachment.sketch else attachment.sketch_size) + data
    return Header(info, tools, data, residual_coder=coder.name if coder.outside else "")


def sequence_for(info: VideoInfo, settings: Settings, tables: Tables | None = None) -> HostSequence:
    """The header, with the tables and the dictionary that it calls for."""
    file = _dictionary_file(settings)
    return HostSequence(_header(info, settings, file), tables, [file] if file else [])


def warn_of_a_costly_dictionary(
    header: Header, settings: Settings, seconds: float | None = None
) -> None:
    """`seconds` is how much video there is for each copy of the header: by default, all of it."""
    if seconds is None and header.info.frame_count:
        seconds = float(header.info.frame_count / header.info.fps)
    size = len(header.attachment)
    budget = settings.bytes or (settings.kbps and 125 * settings.kbps * (seconds or _USUAL_SECONDS))
    if size <= max(_TOLERATED_SHARE * (budget or 0), _NEGLIGIBLE_BYTES):
        return
    if settings.pursuit.dictionary in SHIPPED_DICTIONARIES or not settings.pursuit.attach:
        cause = f"the two-stage VQ's tables take {size / 1000:.0f} kB of the stream"
        remedy = "pursuit.as_published=false needs none"
    else:
        cause = (
            f"the dictionary {settings.pursuit.dictionary} takes {size / 1000:.0f} kB of the stream"
        )
        remedy = (
            "--set pursuit.attach=false leaves it out, and `decode --dictionary` then supplies it"
        )
    cost = f", which is {size / (125 * settings.kbps):.1f} s at this rate" if settings.kbps else ""
    _log.warning("%s%s: %s", cause, cost, remedy)


def own_dictionary(settings: Settings) -> str | None:
    """The file that `pursuit.dictionary` names, unless it names a shipped dictionary."""
    name = settings.pursuit.dictionary
    return None if name in SHIPPED_DICTIONARIES else name


def _has_atoms(settings: Settings) -> bool:
    return settings.residual.coder == "pursuit" or settings.scalable


def _dictionary_file(settings: Settings) -> DictionaryFile | None:
    """The user's own dictionary, if the stream has a use for it. A bad one is refused anyway."""
    if (path := own_dictionary(settings)) is None:
        return None
    file = read_dictionary_file(path)
    return file if _has_atoms(settings) else None


def _attachment(settings: Settings, file: DictionaryFile | None) -> Attachment:
    """Whatever of the dictionary a decoder will not have already."""
    pursuit = settings.pursuit
    bases = file.bases if file and pursuit.attach else None
    chosen = _sketch(pursuit, pursuit.dictionary, file) if _has_atoms(settings) else None
    if chosen is None:
        return Attachment(bases)
    sketch, is_stored = chosen
    return Attachment(bases, sketch.weights.shape, None if is_stored and bases is None else sketch)


def detached_sketch(pursuit: PursuitSettings, name: str, file: DictionaryFile | None) -> bytes:
    """An attachment with no bases, and with the sketch that the settings call for, if any."""
    if (chosen := _sketch(pursuit, name, file)) is None:
        return b""
    return pack_attachment(Attachment(None, chosen[0].weights.shape, chosen[0]))


def _sketch(
    pursuit: PursuitSettings, name: str, file: DictionaryFile | None
) -> tuple[Sketch, bool] | None:
    """The sketch that replaces the dictionary, and whether the tables or the file hold it.

    Only the paper's own form of the two-stage VQ has one.
    """
    if not (pursuit.matcher == "two-stage-vq" and pursuit.as_published):
        return None
    tables = shipped()
    stored = file.sketch if file else shipped_sketch(tables, name)
    usual = stored.weights.shape if file and stored else tables.read("two_stage_vq")["choice"]
    size = pursuit.vq_eigenfunctions or int(usual[0]), pursuit.vq_coefficients or int(usual[1])
    target = file.bases if file else tables.read(name)["bases"]
    is_stored = stored is not None and stored.cut(*size).weights.shape == size
    sketch = stored.cut(*size) if stored and is_stored else sketch_of(target, *size)
    if (file or not is_stored) and not len(approximate(target, sketch)):
        raise SettingsError(f"a two-stage VQ of this size leaves nothing of the dictionary {name}")
    return sketch, is_stored
