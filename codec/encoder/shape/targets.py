"""What the searches are given to aim at, where only an object's samples matter."""

from dataclasses import replace

from atomvc.core.frame_context import FrameContext
from atomvc.core.picture import Picture
from atomvc.core.shape.padding import padded
from atomvc.encoder.shape.mean_padding import mean_padded
from atomvc.encoder.target import RdTarget


def object_target(context: FrameContext, target: RdTarget) -> RdTarget:
    """The source grows over its background just as the references have."""
    if context.regions is None:
        return target
    source = padded(target.source, context.regions.samples)
    if context.slot.key and target.settings.shape.boundary == "padding":
        source = mean_padded(source, context.regions.samples)
    return replace(target, source=source)


def object_residual(context: FrameContext, wanted: Picture, target: RdTarget) -> Picture:
    """The ordinary residual coder's part of `wanted`."""
    regions = context.interior.regions
    if regions is None:
        return wanted
    wanted = wanted * regions.samples
    padding = target.settings.shape.boundary == "padding"
    return mean_padded(wanted, regions.samples) if padding else wanted
