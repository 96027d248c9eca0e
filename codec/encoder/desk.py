"""The memory that frames are searched in. Each thread has its own, which outlasts its frames."""

import numpy as np

from atomvc.core.picture import ALIGNMENT, blank
from atomvc.core.scratch import Scratch, lay_out_scratch
from atomvc.encoder.atoms.cells import cell_grid
from atomvc.encoder.atoms.rounds import PursuitWork, new_pursuit_work
from atomvc.encoder.inter.efforts import effort_table
from atomvc.encoder.inter.passes import MotionWork, new_motion_work
from atomvc.encoder.lazy import lazy
from atomvc.encoder.loop_filter.bands import new_filter_work
from atomvc.frame import VideoInfo
from atomvc.frame.arguments import optional_count
from atomvc.host.sequence import HostSequence
from atomvc.jit.crew import Crew
from atomvc.settings import Settings

_ROWS_PER_HELPER = 64


class Desk:
    """The part for a search is made when that search is first run."""

    def __init__(
        self, sequence: HostSequence, settings: Settings, crew: Crew, scratches: list[Scratch]
    ) -> None:
        """`scratches` has one for each seat."""
        self._sequence, self._settings = sequence, settings
        self.crew, self.seat = crew, crew.seat
        self.scratch = scratches[self.seat.number]
        self.filter = new_filter_work(self.seat, scratches)
        # What the residual should add, where that counts, and how much.
        size = ALIGNMENT * sequence.columns, ALIGNMENT * sequence.rows
        self.wanted, self.counted = (blank(*size) for _ in range(2))
        self.inverse_lambdas = cell_grid(self.wanted, np.float64)
        # The source in the light of its references, and room for three figures of each block.
        self.unlit = blank(*size)
        self.block_figures = np.zeros((3, sequence.rows, sequence.columns), np.float32)

    @lazy
    def motion(self) -> MotionWork:
        efforts = effort_table(self._settings.low_delay)
        return new_motion_work(self.wanted, self._sequence, self.seat, efforts)

    @lazy
    def pursuit(self) -> PursuitWork:
        return new_pursuit_work(self.wanted, self._sequence.dictionary_index, self.seat)


class Desks:
    """Those of a crew, each made when its thread first needs it."""

    def __init__(self, sequence: HostSequence, settings: Settings, crew: Crew) -> None:
        self._sequence, self._settings, self.crew = sequence, settings, crew
        self._scratches = [Scratch() for _ in range(crew.size)]
        for scratch in self._scratches:
            scratch.lay_out(lay_out_scratch, sequence)
        self._desks: dict[int, Desk] = {}

    @property
    def own(self) -> Desk:
        """This thread's."""
        number = self.crew.seat.number
        if number not in self._desks:
            self._desks[number] = Desk(self._sequence, self._settings, self.crew, self._scratches)
        return self._desks[number]


def crew_for(info: VideoInfo, threads: int | None) -> Crew:
    """A small picture has parts for only a few helpers."""
    return Crew(optional_count("threads", threads), max(info.height // _ROWS_PER_HELPER, 1))
