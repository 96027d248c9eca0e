"""What the searches are given to aim at, where only an object's samples matter."""

from dataclasses import replace

from atomvc.core.frame_context import Scene
from atomvc.core.picture import Picture
from atomvc.core.shape.padding import padded
from atomvc.encoder.shape.mean_padding import mean_padded
from atomvc.encoder.target import Goal


def object_goal(scene: Scene, goal: Goal) -> Goal:
    """The source grows over its background just as the references have."""
    if scene.regions is None:
        return goal
    source = padded(goal.source, scene.regions.samples)
    if scene.slot.key and goal.settings.shape.boundary == "padding":
        source = mean_padded(source, scene.regions.samples)
    return replace(goal, source=source)


def object_residual(scene: Scene, wanted: Picture, goal: Goal) -> Picture:
    """The ordinary residual coder's part of `wanted`."""
    regions = scene.interior.regions
    if regions is None:
        return wanted
    wanted = wanted * regions.samples
    padding = goal.settings.shape.boundary == "padding"
    return mean_padded(wanted, regions.samples) if padding else wanted
