"""The header that a set of settings calls for."""

from atomvc.bitstream.formats import Tool
from atomvc.bitstream.header import Header
from atomvc.core.atoms.approximation import approximate
from atomvc.core.atoms.attachment import Attachment, pack_attachment
from atomvc.core.atoms.dictionary_index import shipped_sketch
from atomvc.core.sequence_context import TOP_LAYERS
from atomvc.core.tables import shipped
from atomvc.encoder.atoms.dictionary_file import read_dictionary_file
from atomvc.encoder.atoms.eigenfunctions import sketch_of
from atomvc.errors import SettingsError
from atomvc.frame import VideoInfo
from atomvc.plugins.registry import RESIDUAL_CODERS
from atomvc.settings import PursuitSettings, Settings

SHIPPED_DICTIONARIES = "gabor", "learned"


def header_for(info: VideoInfo, settings: Settings) -> Header:
    coder = RESIDUAL_CODERS[settings.residual.coder]
    has_full_filter = settings.loop_filter in ("full", "mirrored")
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
        Tool.PLAIN_KLT_ORDER: settings.intra.klt_order == "plain",
        Tool.TWO_STAGE_DICTIONARY: settings.pursuit.matcher == "two-stage-vq",
        Tool.BTC: settings.intra.coder == "btc",
        Tool.SHAPE: settings.shape.enabled,
        Tool.BOUNDARY_PURSUIT: settings.shape.enabled and settings.shape.boundary == "pursuit",
        Tool.PATCHES: settings.residual.patches > 0,
        Tool.WARPS: settings.motion.warps,
        Tool.SCALABLE: settings.scalable,
        Tool.DCT_RESIDUAL: coder.name == "dct",
        Tool.OUTSIDE_RESIDUAL: coder.outside,
    }
    tools = Tool(sum(tool for tool, used in wanted.items() if used))
    attachment = pack_attachment(_attachment(settings.pursuit))
    return Header(info, tools, attachment, residual_coder=coder.name if coder.outside else "")


def _attachment(settings: PursuitSettings) -> Attachment:
    """Whatever of the dictionary a decoder does not have already."""
    name, tables = settings.dictionary, shipped()
    bases, sketch = (None, None) if name in SHIPPED_DICTIONARIES else read_dictionary_file(name)
    if settings.matcher != "two-stage-vq":
        return Attachment(bases)
    usual = sketch.weights.shape if sketch else tables.read("two_stage_vq")["choice"].tolist()
    size = settings.vq_eigenfunctions or usual[0], settings.vq_coefficients or usual[1]
    if name == "gabor" and shipped_sketch(tables).cut(*size).weights.shape == size:
        return Attachment(None, size)
    target = tables.read(name)["bases"] if bases is None else bases
    if not sketch or sketch.weights.shape != size:
        sketch = sketch_of(target, *size)
    if not len(approximate(target, sketch)):
        raise SettingsError(f"a two-stage VQ of this size leaves nothing of the dictionary {name}")
    return Attachment(bases, sketch.weights.shape, sketch)
