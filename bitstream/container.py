"""The container: a header, units in checksummed groups, and an end mark.

docs/format/container.md specifies it.
"""

from atomvc.bitstream.container_reader import ContainerReader, Event, Join, Loss
from atomvc.bitstream.container_writer import ContainerWriter
from atomvc.bitstream.framing import MAX_UNIT_FRAMES, Unit

__all__ = ["MAX_UNIT_FRAMES", "ContainerReader", "ContainerWriter", "Event", "Join", "Loss", "Unit"]
