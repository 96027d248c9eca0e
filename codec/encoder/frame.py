"""The encoder's loop for one frame: predict, code the residual, filter."""

from atomvc.bitstream.intra_tree import MOVED
from atomvc.core.atoms.residual import AtomResidual
from atomvc.core.coded_frame import CodedFrame, new_residual
from atomvc.core.frame_context import FrameContext
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.intra.key_frame import BtcKey
from atomvc.core.residual import Residual
from atomvc.core.transform.residual import DctResidual
from atomvc.encoder.atoms.search import choose_atoms
from atomvc.encoder.inter.search import MotionSearch
from atomvc.encoder.inter.warps import choose_warps
from atomvc.encoder.intra.patches import choose_patches, settle_patches
from atomvc.encoder.intra.search import choose_trees, choose_truncation
from atomvc.encoder.loop_filter.strengths import choose_strengths
from atomvc.encoder.shape.boundary_pursuit import new_pursuit, pursue_boundary
from atomvc.encoder.shape.targets import object_residual, object_target
from atomvc.encoder.shape.tracking import track
from atomvc.encoder.target import RdTarget
from atomvc.encoder.transform.residual import choose_levels
from atomvc.jit import Array


def choose_frame(context: FrameContext, target: RdTarget) -> CodedFrame:
    frame, target = CodedFrame(context), object_target(context, target)
    context.tune(target.coder)
    if isinstance(frame.base, InterPrediction):
        frame.residual = _choose_inter(context, frame.base, target)
    elif isinstance(frame.base, BtcKey):
        choose_truncation(frame.base, target)
    else:
        choose_trees(frame.base, target)
    if context.mask is not None:
        _choose_object(frame, context.mask, target)
    if frame.layers and target.settings.loop_filter != "off":
        choose_strengths(frame, target)
    return frame


def _choose_inter(context: FrameContext, inter: InterPrediction, target: RdTarget) -> Residual:
    if target.settings.motion.warps:
        choose_warps(inter, target)
    motion, passes = MotionSearch(context, inter, target), target.settings.motion.passes
    motion.improve(passes)
    residual = _choose_residual(context, inter, target)
    if context.sequence.patches and target.settings.residual.patches:
        choose_patches(inter, residual, target)
    if inter.patches.trees:
        motion.ignore(inter.patches.modes()[0] < MOVED)
    for _ in range(max(target.settings.residual.rounds - 1, inter.patches.trees is not None)):
        motion.discount(residual.synthesise())
        motion.improve(1)
        del inter.prediction
        residual = _choose_residual(context, inter, target)
    if inter.patches.trees:
        settle_patches(inter, residual, target)
    return residual


def _choose_residual(context: FrameContext, inter: InterPrediction, target: RdTarget) -> Residual:
    residual = new_residual(context, inter)
    wanted = object_residual(context, target.source - inter.prediction.picture, target)
    if isinstance(residual, DctResidual):
        choose_levels(target.coder, residual.grid, wanted, target.lambdas)
    elif isinstance(residual, AtomResidual):
        choose_atoms(residual, wanted, target)
    return residual


def _choose_object(frame: CodedFrame, mask: Array, target: RdTarget) -> None:
    frame.shape_guide = track(mask, frame.context.earlier_mask)
    if (boundary := frame.boundary) is not None:
        pursuit = new_pursuit(target.settings.shape.matcher == "partial-distance")
        wanted = target.source - frame.draft()
        pursue_boundary(
            target.coder, pursuit, boundary.grid, boundary.samples, wanted, target.lambdas
        )
