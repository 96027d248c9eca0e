"""What the searches are given to aim at, where only an object's samples matter."""

from dataclasses import replace

from atomvc.picture import Picture
from atomvc.pipeline.scene import Scene
from atomvc.search.goal import Goal
from atomvc.shape.mean_padding import mean_padded
from atomvc.shape.padding import padded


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
