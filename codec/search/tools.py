"""The header that a set of settings calls for."""

from atomvc.bitstream.header import Header, Tool
from atomvc.frame import VideoInfo
from atomvc.settings import Settings


def header_for(info: VideoInfo, settings: Settings) -> Header:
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
        Tool.FULL_FILTER: settings.loop_filter == "full",
        Tool.PLAIN_KLT_ORDER: settings.intra.klt_order == "plain",
        Tool.TWO_STAGE_DICTIONARY: settings.pursuit.matcher == "two-stage-vq",
        Tool.BTC: settings.intra.coder == "btc",
        Tool.SHAPE: settings.shape.enabled,
        Tool.BOUNDARY_PURSUIT: settings.shape.enabled and settings.shape.boundary == "pursuit",
        Tool.SCALABLE: settings.scalable,
        Tool.DCT_RESIDUAL: settings.residual.coder == "dct",
    }
    return Header(info, Tool(sum(tool for tool, used in wanted.items() if used)))
