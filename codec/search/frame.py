"""The encoder's loop for one frame: predict, code the residual, filter."""

from atomvc.bitstream.intra_tree import MOVED
from atomvc.jit import Array
from atomvc.pipeline.inter import InterPrediction
from atomvc.pipeline.key import BtcKey
from atomvc.pipeline.scene import Scene
from atomvc.residual import Residual
from atomvc.residual.atoms import AtomResidual
from atomvc.residual.dct import DctResidual
from atomvc.search.atoms import choose_atoms
from atomvc.search.boundary_pursuit import new_pursuit, pursue_boundary
from atomvc.search.dct import choose_levels
from atomvc.search.goal import Goal
from atomvc.search.key import choose_trees, choose_truncation
from atomvc.search.motion import MotionSearch
from atomvc.search.object_aims import object_goal, object_residual
from atomvc.search.patches import choose_patches, settle_patches
from atomvc.search.strengths import choose_strengths
from atomvc.search.warps import choose_warps
from atomvc.shape.tracking import track
from atomvc.stream.coded_frame import CodedFrame, new_residual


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
