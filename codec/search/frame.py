"""The encoder's loop for one frame: predict, code the residual, filter."""

from atomvc.picture import Picture
from atomvc.pipeline.coded_frame import CodedFrame, new_residual
from atomvc.pipeline.inter import InterPrediction
from atomvc.pipeline.key import BtcKey
from atomvc.pipeline.scene import Scene
from atomvc.residual import Residual
from atomvc.residual.atoms import AtomResidual
from atomvc.residual.dct import DctResidual
from atomvc.residual.dct_search import choose_levels
from atomvc.search.atoms import choose_atoms
from atomvc.search.goal import Goal
from atomvc.search.key import choose_trees, choose_truncation
from atomvc.search.motion import MotionSearch
from atomvc.search.strengths import choose_strengths


def choose_frame(scene: Scene, goal: Goal) -> CodedFrame:
    frame = CodedFrame(scene)
    scene.tune(goal.coder)
    if isinstance(frame.base, InterPrediction):
        frame.residual = _choose_inter(scene, frame.base, goal)
    elif isinstance(frame.base, BtcKey):
        choose_truncation(frame.base, goal)
    else:
        choose_trees(frame.base, goal)
    if frame.layers:
        choose_strengths(frame, goal)
    return frame


def _choose_inter(scene: Scene, inter: InterPrediction, goal: Goal) -> Residual:
    motion = MotionSearch(scene, inter, goal)
    motion.improve(goal.settings.motion.passes)
    residual = _choose_residual(scene, inter, goal)
    for _ in range(goal.settings.residual.rounds - 1):
        motion.discount(residual.synthesise())
        motion.improve(1)
        del inter.prediction
        residual = _choose_residual(scene, inter, goal)
    return residual


def _choose_residual(scene: Scene, inter: InterPrediction, goal: Goal) -> Residual:
    residual = new_residual(scene, inter)
    wanted: Picture = goal.source - inter.prediction.picture
    if isinstance(residual, DctResidual):
        choose_levels(goal.coder, residual.grid, wanted, goal.lambdas)
    elif isinstance(residual, AtomResidual):
        choose_atoms(residual, wanted, goal)
    return residual
