"""Running the loop filter's network over a frame, which threads share in bands."""

from typing import Annotated

import numpy as np

from atomvc.core.coded_frame import CodedFrame
from atomvc.core.scratch import Scratch
from atomvc.core.syntax.strengths import STRENGTHS
from atomvc.jit import Array, inner, kernel
from atomvc.jit.atomics import call_address, job_of
from atomvc.jit.crew import MOST_THREADS
from atomvc.jit.library import DECODER
from atomvc.jit.sharing import Seat, post
from atomvc.jit.structs import Struct


class FilterWork(Struct):
    seat: Seat
    scratches: Annotated[list[Scratch], MOST_THREADS]  # by worker
    build_filter_output: int  # the address of the decoder's own
    frame: CodedFrame
    bands: int
    # By block, for luma and chroma: two sums of products, and the bits that each strength gains.
    sums: Annotated[Array, np.float64, 4]
    gains: Annotated[Array, np.float64, 4]


def new_filter_work(seat: Seat, scratches: list[Scratch]) -> FilterWork:
    padded = scratches + scratches[:1] * (MOST_THREADS - len(scratches))
    address = DECODER.address("build_filter_output")
    shape = (*scratches[0].wanted_blocks.shape, 2)
    sums, gains = np.empty((*shape, 2)), np.empty((STRENGTHS, *shape))
    return FilterWork(
        seat=seat, scratches=padded, build_filter_output=address, sums=sums, gains=gains
    )


@inner
def _filter_band(work: FilterWork, worker: int, band: int) -> None:
    """A band is a run of blocks in the order of reading. It may start or end within a row."""
    scratch = work.scratches[worker]
    rows, columns = scratch.wanted_blocks.shape
    is_upright = columns % work.bands == 0 and rows % work.bands != 0
    for row in range(rows):
        for column in range(columns):
            place = column * rows + row if is_upright else row * columns + column
            scratch.wanted_blocks[row, column] = place * work.bands // (rows * columns) == band
    call_address(work.build_filter_output, (work.frame, scratch))


@kernel
def post_bands(work: FilterWork, frame: CodedFrame, is_busy: bool) -> None:
    """The network looks past a band's edges, so there are hardly more bands than threads.

    If this thread `is_busy` and will join late, one more evens out their shares.
    """
    threads = len(work.seat.boards)
    work.frame = frame
    work.bands = min(threads + is_busy, len(frame.strengths)) if threads > 1 else 1
    post(work.seat, job_of(_filter_band, work), work.bands)
