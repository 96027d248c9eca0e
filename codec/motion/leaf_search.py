"""The best motion for one block, by error under the overlapped window plus lambda x bits."""

from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.block_tree import (
    MAX_REFERENCES,
    NONE,
    PRECISION,
    Block,
    Motion,
    MotionField,
    hypothesis,
    motion_of,
    shift_of,
    unpack,
    with_shift,
)
from atomvc.bitstream.candidates import candidate, centre_cell, gather_candidates, redirect
from atomvc.bitstream.models import flag_prices
from atomvc.bitstream.motion import (
    CANDIDATE_NODE,
    INHERIT_NODE,
    INHERITED,
    INHERITED_LATER,
    code_motion,
    select_block_mode,
)
from atomvc.bitstream.vectors import guesses_for, spell
from atomvc.jit import Array, Record, inline, inner
from atomvc.jit.integers import clamp, divide
from atomvc.motion.block_matching import BLOCK
from atomvc.motion.canvas import (
    ALONE,
    BESIDE,
    MAX_DEPTH,
    Canvas,
    aim,
    fix_part,
    luma_window,
    mismatch,
    motion_error,
)
from atomvc.motion.compensation import Window
from atomvc.picture import GREY, Picture, at, plane_size

EFFORT = np.dtype(
    [
        ("lambda_", "f8"),
        ("hope", "f8"),  # bits by which a choice may trail the best and still be pursued
        ("rectangle_depth", "i8"),
        ("pair_rounds", "i8"),
        ("found", "i8", (MAX_DEPTH + 1, MAX_REFERENCES)),  # the best vectors of the blocks above
    ]
)

_LEAST_EXPLICIT_BITS = 6.0
_REFERENCE_BITS = 0.7  # rough extra price of each further reference


class Search(NamedTuple):
    coder: Coder
    field: MotionField
    canvas: Canvas
    effort: Record
    matches: Array  # the look-ahead's vectors to the first references
    source: Picture
    saved_cells: Array


class Choice(NamedTuple):
    cost: float
    bits: float
    motion: Motion
    mode: int


@inline
def _single(packed: int) -> Motion:
    return Motion(packed, np.int64(NONE), np.int64(0))


@inline
def _pair(one: int, other: int) -> Motion:
    first, second = (one, other) if one >> 32 <= other >> 32 else (other, one)
    return Motion(first, second, np.int64(0))


@inner
def _better(search: Search, block: Block, window: Window, motion: Motion, best: Choice) -> Choice:
    """`best`, or `motion` if that is cheaper at the price that the syntax really asks."""
    error = motion_error(search.canvas, window, motion)
    if error + search.effort.lambda_ * _LEAST_EXPLICIT_BITS >= best.cost:
        return best
    before = search.coder.state.spent
    _, mode = code_motion(search.coder, search.field, block, motion)
    bits = search.coder.state.spent - before
    cost = error + search.effort.lambda_ * bits
    return Choice(cost, bits, motion, mode) if cost < best.cost else best


@inner
def _best_inherited(search: Search, block: Block, window: Window) -> Choice:
    field = search.field
    select_block_mode(search.coder, field, block)
    passed = np.float64(flag_prices(search.coder, INHERIT_NODE)[1])
    best = Choice(np.inf, 0.0, candidate(field, 0), np.int64(INHERITED))
    for index in range(field.candidates.count):
        stop, go_on = flag_prices(search.coder, CANDIDATE_NODE + index)
        bits = passed + (stop if index + 1 < field.candidates.count else 0.0)
        passed += go_on
        motion = candidate(field, index)
        cost = motion_error(search.canvas, window, motion) + search.effort.lambda_ * bits
        if cost < best.cost:
            best = Choice(cost, bits, motion, np.int64(INHERITED_LATER if index else INHERITED))
    return best


@inner
def _descend(
    search: Search, window: Window, starts: tuple[int, ...], fixed: int, step: int, bar: float
) -> tuple[float, int]:
    """From the best of `starts`, walk downhill in ever finer steps, unless it is over `bar`.

    All of `starts` have one reference. With a `fixed` hypothesis, this one is its partner.
    """
    reference, fine = starts[0] >> 32, search.field.rules.fine_vectors
    work, planes, lambda_ = (
        search.canvas.work,
        search.canvas.quarters[reference],
        search.effort.lambda_,
    )
    target, gain = (ALONE, 32) if fixed == NONE else (BESIDE, 16)
    guesses = guesses_for(search.field, reference, fixed if fixed >> 32 <= reference else NONE)
    finest = 1 if fine else PRECISION // 2
    best_cost, best = np.inf, starts[0]
    tries = guesses + starts
    for index, packed in enumerate(tries):
        repeated = packed == NONE
        for earlier in range(index):
            repeated |= tries[earlier] == packed
        if not repeated:
            cost = lambda_ * spell(packed, guesses, fine)[0]
            if cost < best_cost:
                cost += mismatch(work, planes, window, packed, target, gain)
                if cost < best_cost:
                    best_cost, best = cost, packed
    previous = np.int64(NONE)
    while step >= finest and best_cost < bar:
        centre = best
        _, dx, dy = unpack(centre)
        if step > 1:  # the coarser grids are cheaper to code
            grid = min(step, 4)
            dx, dy = divide(dx, grid) * grid, divide(dy, grid) * grid
        for across, down in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)):
            packed = hypothesis(reference, dx + across * step, dy + down * step)
            if packed not in (centre, previous):
                cost = mismatch(work, planes, window, packed, target, gain)
                if cost < best_cost:
                    cost += lambda_ * spell(packed, guesses, fine)[0]
                    if cost < best_cost:
                        best_cost, best = cost, packed
        previous = centre
        if best == centre:
            step //= 2
    return best_cost + lambda_ * _REFERENCE_BITS * reference, best


@inline
def _towards(rules: Record, motion: Motion, reference: int) -> int:
    """What a motion suggests for a reference."""
    if motion.first == NONE:
        return hypothesis(reference, 0, 0)
    return redirect(
        rules, motion.second if motion.second >> 32 == reference else motion.first, reference
    )


@inner
def _best_single(search: Search, block: Block, window: Window, seed: Motion, bar: float) -> int:
    rules, found, matches = search.field.rules, search.effort.found, search.matches
    row = min((block.y + block.height // 2) // BLOCK, matches.shape[1] - 1)
    column = min((block.x + block.width // 2) // BLOCK, matches.shape[2] - 1)
    best_cost, best = np.inf, np.int64(NONE)
    for reference in range(rules.references):
        matched = reference
        if reference >= len(matches):
            matched = len(matches) - 1 if rules.distances[reference] < 0 else 0
        vector = hypothesis(
            matched, matches[matched, row, column, 0], matches[matched, row, column, 1]
        )
        starts = (
            redirect(rules, vector, reference),
            _towards(rules, seed, reference),
            found[block.depth, reference],
        )
        limit = np.inf if reference == 0 else 1.25 * min(best_cost, bar) + 8 * search.effort.lambda_
        cost, packed = _descend(search, window, starts, NONE, PRECISION, limit)
        found[block.depth + 1, reference] = packed
        if cost < best_cost:
            best_cost, best = cost, packed
    return best


@inner
def _best_partner(search: Search, block: Block, window: Window, fixed: int, seed: Motion) -> int:
    rules = search.field.rules
    fix_part(search.canvas, window, fixed, 0.0)
    best_cost, best = np.inf, np.int64(NONE)
    for reference in range(rules.references):
        single = search.effort.found[block.depth + 1, reference]
        starts = (single, _towards(rules, seed, reference), redirect(rules, fixed, reference))
        cost, packed = _descend(search, window, starts, fixed, 0, 0.0)
        if cost < best_cost:
            best_cost, best = cost, packed
    return best


@inner
def _refine_pair(
    search: Search, block: Block, window: Window, fixed: int, moving: int, best: Choice
) -> Choice:
    """Move each of two hypotheses in turn while the other stands."""
    for turn in range(search.effort.pair_rounds):
        fix_part(search.canvas, window, fixed, 0.0)
        _, moved = _descend(search, window, (moving, moving, moving), fixed, 4, np.inf)
        if turn and moved == moving:
            break
        best = _better(search, block, window, _pair(fixed, moved), best)
        fixed, moving = moved, fixed
    return best


@inner
def _flat(search: Search, block: Block) -> Motion:
    shift, step = 0, search.field.rules.shift_step
    for plane in range(3):
        halving = min(plane, 1)
        height, width = plane_size(search.source, plane)
        whole = count = 0
        for y in range(block.y >> halving, min(block.y + block.height >> halving, height), 2):
            for x in range(block.x >> halving, min(block.x + block.width >> halving, width), 2):
                whole += search.source[at(plane, y, x)] - GREY
                count += 1
        shift = with_shift(shift, plane, clamp(divide(whole, count * step), -127, 127))
    return Motion(np.int64(NONE), np.int64(NONE), shift)


@inner
def _reshifted(search: Search, window: Window, best: Choice) -> Motion:
    """The best motion with the brightness at the lowest point of its error's parabola."""
    first, second, shift = best.motion
    steps = shift_of(shift, 0)
    errors = (
        motion_error(search.canvas, window, Motion(first, second, with_shift(shift, 0, steps - 2))),
        best.cost - search.effort.lambda_ * best.bits,
        motion_error(search.canvas, window, Motion(first, second, with_shift(shift, 0, steps + 2))),
    )
    curvature = max(errors[0] + errors[2] - 2 * errors[1], 1e-6)
    change = round(min(max((errors[0] - errors[2]) / curvature, -100.0), 100.0))
    return Motion(first, second, with_shift(shift, 0, clamp(steps + change, -125, 125)))


@inner
def choose_motion(search: Search, block: Block) -> Choice:
    """The best motion for a block that is off the canvas. Its cells hold a motion to start from."""
    field, lambda_ = search.field, search.effort.lambda_
    window, seed = luma_window(search.canvas, block), motion_of(centre_cell(field.cells, block))
    aim(search.canvas, window)
    gather_candidates(field, block)
    best = _best_inherited(search, block, window)
    inherited = best.motion
    if best.cost < lambda_ * _LEAST_EXPLICIT_BITS:
        return best
    single = _best_single(search, block, window, seed, best.cost)
    best = _better(search, block, window, _single(single), best)
    if seed.second != NONE:
        best = _better(search, block, window, _pair(seed.first, seed.second), best)
    if field.rules.pairs:
        start = best.motion if best.motion.second != NONE else inherited
        partner = _best_partner(search, block, window, single, start)
        best = _refine_pair(search, block, window, single, partner, best)
        if start.second != NONE and search.effort.pair_rounds > 2:
            best = _refine_pair(search, block, window, start.first, start.second, best)
    if field.rules.fine_vectors and best.motion.first != NONE:
        shifted = _reshifted(search, window, best)
        if shifted != best.motion:
            best = _better(search, block, window, shifted, best)
    return _better(search, block, window, _flat(search, block), best)
