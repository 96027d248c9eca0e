"""The encoder's loop for one frame: predict, code the residual, filter."""

from atomvc.bitstream.intra_tree import MOVED
from atomvc.core.atoms.residual import AtomResidual
from atomvc.core.coded_frame import CodedFrame, new_residual
from atomvc.core.frame_context import Scene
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
from atomvc.encoder.shape.targets import object_goal, object_residual
from atomvc.encoder.shape.tracking import track
from atomvc.encoder.target import Goal
from atomvc.encoder.transform.residual import choose_levels
from atomvc.jit import Array


def choose_frame(scene: Scene, goal: Goal) -> CodedFrame:
    frame, goal = CodedFrame(scene), object_goal(scene, goal)
    scene.tune(goal.coder)
    if isinstance(frame.base, InterPrediction):
        frame.residual = _choose_inter(scene, frame.base, goal)
    elif isinstance(frame.base, BtcKey):
        choose_truncation(frame.base, goal)
    else:
        choose_trees(frame.base, goal)
    if scene.mask is not None:
        _choose_object(frame, scene.mask, goal)
    if frame.layers and goal.settings.loop_filter != "off":
        choose_strengths(frame, goal)
    return frame


def _choose_inter(scene: Scene, inter: InterPrediction, goal: Goal) -> Residual:
    if goal.settings.motion.warps:
        choose_warps(inter, goal)
    motion, passes = MotionSearch(scene, inter, goal), goal.settings.motion.passes
    motion.improve(passes)
    residual = _choose_residual(scene, inter, goal)
    if scene.toolkit.patches and goal.settings.residual.patches:
        choose_patches(inter, residual, goal)
    if inter.patches.trees:
        motion.ignore(inter.patches.modes()[0] < MOVED)
    for _ in range(max(goal.settings.residual.rounds - 1, inter.patches.trees is not None)):
        motion.discount(residual.synthesise())
        motion.improve(1)
        del inter.prediction
        residual = _choose_residual(scene, inter, goal)
    if inter.patches.trees:
        settle_patches(inter, residual, goal)
    return residual


def _choose_residual(scene: Scene, inter: InterPrediction, goal: Goal) -> Residual:
    residual = new_residual(scene, inter)
    wanted = object_residual(scene, goal.source - inter.prediction.picture, goal)
    if isinstance(residual, DctResidual):
        choose_levels(goal.coder, residual.grid, wanted, goal.lambdas)
    elif isinstance(residual, AtomResidual):
        choose_atoms(residual, wanted, goal)
    return residual


def _choose_object(frame: CodedFrame, mask: Array, goal: Goal) -> None:
    frame.shape_guide = track(mask, frame.scene.earlier_mask)
    if (boundary := frame.boundary) is not None:
        pursuit = new_pursuit(goal.settings.shape.matcher == "partial-distance")
        wanted = goal.source - frame.draft()
        pursue_boundary(goal.coder, pursuit, boundary.grid, boundary.samples, wanted, goal.lambdas)
