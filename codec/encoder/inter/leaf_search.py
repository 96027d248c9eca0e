"""The best motion for one block, by error under the overlapped window plus lambda x bits."""

from typing import Annotated, NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.models import flag_prices
from atomvc.core.inter.windows import Window
from atomvc.core.picture import GREY, ONE, Picture, at, plane_size
from atomvc.core.syntax.block_tree import (
    CELL_TYPE,
    MAX_REFERENCES,
    NONE,
    PRECISION,
    Block,
    Motion,
    MotionField,
    hypothesis,
    motion_of,
    reference_of,
    shift_of,
    with_shift,
)
from atomvc.core.syntax.candidates import (
    candidate,
    centre_cell,
    gather_candidates,
    predictors,
    redirect,
)
from atomvc.core.syntax.motion import (
    CANDIDATE_NODE,
    INHERIT_NODE,
    INHERITED,
    INHERITED_LATER,
    PAIR,
    code_motion,
    select_block_mode,
)
from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.encoder.inter.canvas import MAX_DEPTH, Canvas, luma_window
from atomvc.encoder.inter.mismatch import aim, fix_part, levels, motion_error
from atomvc.encoder.inter.vector_search import Found, VectorSearch, best_start, descend, leap
from atomvc.jit import Array, Record, as_int, inline, inner
from atomvc.jit.integers import clamp, divide
from atomvc.jit.structs import Struct

EFFORT = np.dtype(
    [
        ("lambda_", "f8"),
        ("pruning_margin", "f8"),  # bits by which a choice may trail the best and still be pursued
        ("rectangle_depth", "i8"),
        ("pair_rounds", "i8"),
        ("contenders", "i8"),  # The parent's best few references are all that a block starts in.
        ("walk", "i8"),  # the first step of a walk after Newton's method, or 0 for none
        ("finalists", "i8"),  # references in which a single vector is refined
        ("partners", "i8"),  # references in which a second hypothesis is sought
        ("content", "f8"),  # bits under which an inherited motion is searched no further
        ("paired", "f8"),  # and those under which no new pair is sought
        ("pair_margin", "f8"),  # bits by which a pair's start may trail the best and be refined
        ("unlikely", "f8"),  # A split of a typical block is not tried if it is priced above this.
        ("merged", "f8"),  # Blocks that take more bits than this are not tried as one.
        ("even", "i8"),  # Vectors that differ by less, in sum, are sketched as one block.
        ("thinned_rows", "i8"),  # windows this tall are searched on every other row
        ("predictors", "i8", (MAX_REFERENCES, 2)),  # the block's, or NONE until they are needed
        ("starts", "f8", MAX_REFERENCES),  # the cost of each reference's best start
        # Each depth has the references in order of those costs, and the best vector into each.
        ("ranks", "i8", (MAX_DEPTH + 1, MAX_REFERENCES)),
        ("found", "i8", (MAX_DEPTH + 1, MAX_REFERENCES)),
    ]
)

_LEAST_EXPLICIT_BITS = 6.5
# A block that is judged among unsettled neighbours gains less than it seems to, so a new vector is
# charged this many bits over its price.
_VECTOR_TOLL = 1.6
_UNTRIED = 1e12  # more than any start costs
_REFERENCE_BITS = 0.7  # rough extra price of each further reference


class Search(Struct):
    coder: Coder
    field: MotionField
    canvas: Canvas
    effort: Annotated[Record, EFFORT]
    matches: Annotated[Array, np.int64, 4]  # the look-ahead's vectors to the first references
    source: Picture
    saved_cells: Annotated[Array, CELL_TYPE, 3]  # by depth


class Choice(NamedTuple):
    cost: float
    bits: float
    motion: Motion
    mode: int


@inline
def _single(packed: int) -> Motion:
    return Motion(packed, as_int(NONE), as_int(0))


@inline
def _pair(one: int, other: int) -> Motion:
    first, second = (one, other) if reference_of(one) <= reference_of(other) else (other, one)
    return Motion(first, second, as_int(0))


@inline
def _stride(search: Search, window: Window) -> int:
    return 2 if window.rows >= search.effort.thinned_rows else 1


@inner
def _better(search: Search, block: Block, window: Window, motion: Motion, best: Choice) -> Choice:
    """`best`, or `motion` if that is cheaper at the price that the syntax really asks."""
    error = motion_error(search.canvas, window, motion, 1)
    if error + search.effort.lambda_ * _LEAST_EXPLICIT_BITS >= best.cost:
        return best
    before = search.coder.state.spent
    _, mode = code_motion(search.coder, search.field, block, motion)
    bits = search.coder.state.spent - before
    if mode > INHERITED_LATER:
        bits += _VECTOR_TOLL * (2 if mode == PAIR else 1)
    cost = error + search.effort.lambda_ * bits
    return Choice(cost, bits, motion, mode) if cost < best.cost else best


@inner
def _best_inherited(search: Search, block: Block, window: Window) -> Choice:
    field = search.field
    select_block_mode(search.coder, field, block)
    passed = np.float64(flag_prices(search.coder, INHERIT_NODE)[1])
    best = Choice(np.inf, 0.0, candidate(field, 0), as_int(INHERITED))
    stride = _stride(search, window)
    for index in range(field.candidates.count):
        stop, go_on = flag_prices(search.coder, CANDIDATE_NODE + index)
        bits = passed + (stop if index + 1 < field.candidates.count else 0.0)
        passed += go_on
        motion, cost = candidate(field, index), search.effort.lambda_ * bits
        if cost < best.cost:
            cost += motion_error(search.canvas, window, motion, stride)
        if cost < best.cost:
            best = Choice(cost, bits, motion, as_int(INHERITED_LATER if index else INHERITED))
    if stride == 1:
        return best
    cost = motion_error(search.canvas, window, best.motion, 1) + search.effort.lambda_ * best.bits
    return Choice(cost, best.bits, best.motion, best.mode)


@inline
def _vector_search(search: Search, window: Window, reference: int, fixed: int) -> VectorSearch:
    """A `fixed` hypothesis, which the BESIDE target must allow for, makes this one its partner."""
    field, known = search.field, search.effort.predictors[reference]
    if known[0] == NONE:
        known[0], known[1] = predictors(field, reference)
    is_second = fixed != NONE and reference_of(fixed) <= reference
    third = redirect(field.rules, fixed, reference) if is_second else as_int(NONE)
    return VectorSearch(
        search.canvas.quarters[reference],
        window,
        (known[0], known[1], third),
        fixed != NONE,
        _stride(search, window),
        search.field.rules.fine_vectors,
        search.effort.lambda_,
    )


@inline
def _refined(search: Search, vector_search: VectorSearch, best: Found, step: int) -> Found:
    """A plain walk would begin with `step`."""
    work, effort = search.canvas.work, search.effort
    if vector_search.fine:
        best, step = leap(work, vector_search, best), min(step, effort.walk)
    return descend(work, vector_search, best, step) if step else best


@inline
def _towards(rules: Record, motion: Motion, reference: int) -> int:
    """What a motion suggests for a reference."""
    if motion.first == NONE:
        return hypothesis(reference, 0, 0)
    return redirect(
        rules,
        motion.second if reference_of(motion.second) == reference else motion.first,
        reference,
    )


@inner
def _best_single(search: Search, block: Block, window: Window, seed: Motion) -> int:
    rules, effort, matches = search.field.rules, search.effort, search.matches
    row = min((block.y + block.height // 2) // BLOCK, matches.shape[1] - 1)
    column = min((block.x + block.width // 2) // BLOCK, matches.shape[2] - 1)
    found, ranks = effort.found[block.depth + 1], effort.ranks[block.depth + 1]
    for rank in range(rules.references):
        reference = effort.ranks[block.depth, rank]
        above = found[reference] = effort.found[block.depth, reference]
        is_used = reference in (reference_of(seed.first), reference_of(seed.second))
        if block.depth and rank >= effort.contenders and not is_used:
            effort.starts[reference] = _UNTRIED + rank * _UNTRIED
            continue
        nearest = len(matches) - 1 if rules.distances[reference] < 0 else 0
        matched = hypothesis(
            nearest, matches[nearest, row, column, 0], matches[nearest, row, column, 1]
        )
        starts = (redirect(rules, matched, reference), _towards(rules, seed, reference), above)
        vector_search = _vector_search(search, window, reference, NONE)
        cost, found[reference] = best_start(search.canvas.work, vector_search, starts)
        effort.starts[reference] = cost + effort.lambda_ * _REFERENCE_BITS * reference
    for reference in range(rules.references):
        rank = 0
        for other in range(rules.references):
            rank += (effort.starts[other], other) < (effort.starts[reference], reference)
        ranks[rank] = reference
    best = (np.inf, found[0])
    for chosen in ranks[: min(effort.finalists, rules.references)]:
        extra = effort.lambda_ * _REFERENCE_BITS * chosen
        start = (effort.starts[chosen] - extra, found[chosen])
        vector_search = _vector_search(search, window, chosen, NONE)
        cost, found[chosen] = _refined(search, vector_search, start, PRECISION)
        if cost + extra < best[0]:
            best = (cost + extra, found[chosen])
    return best[1]


@inner
def _best_partner(search: Search, block: Block, window: Window, fixed: int, seed: Motion) -> int:
    rules, effort = search.field.rules, search.effort
    fix_part(search.canvas, window, fixed)
    best = (np.inf, fixed)
    for reference in effort.ranks[block.depth + 1, : min(effort.partners, rules.references)]:
        single = effort.found[block.depth + 1, reference]
        starts = (single, _towards(rules, seed, reference), single)
        vector_search = _vector_search(search, window, reference, fixed)
        cost, packed = best_start(search.canvas.work, vector_search, starts)
        cost += effort.lambda_ * _REFERENCE_BITS * reference
        if cost < best[0]:
            best = (cost, packed)
    return best[1]


@inner
def _refine_pair(
    search: Search, block: Block, window: Window, fixed: int, moving: int, best: Choice
) -> Choice:
    """Move each of two hypotheses in turn while the other stands."""
    for turn in range(search.effort.pair_rounds):
        fix_part(search.canvas, window, fixed)
        vector_search = _vector_search(search, window, reference_of(moving), fixed)
        start = best_start(search.canvas.work, vector_search, (moving, moving, moving))
        if start[0] > best.cost + search.effort.lambda_ * search.effort.pair_margin:
            break
        _, moved = _refined(search, vector_search, start, PRECISION // 2)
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
    return Motion(as_int(NONE), as_int(NONE), shift)


@inner
def _with_levels(search: Search, block: Block, window: Window, best: Choice, single: int) -> Choice:
    """`best`, or the same with the brightness that suits it most, or a flat block.

    A flat block may be the best only because the light has changed, so `single` stands in for it.
    """
    moving = _single(single) if best.motion.first == NONE else best.motion
    (first, second, shift), rules = moving, search.field.rules
    found = levels(search.canvas, window, moving, _stride(search, window))
    steps = clamp(round(found.shift * ONE / rules.shift_step), -127, 127)
    may_pay = shift != 0 or found.gain >= search.effort.lambda_ * _LEAST_EXPLICIT_BITS
    if rules.fine_vectors and may_pay and steps != shift_of(shift, 0):
        best = _better(search, block, window, Motion(first, second, with_shift(0, 0, steps)), best)
    if found.flat_error < best.cost:
        best = _better(search, block, window, _flat(search, block), best)
    return best


@inner
def choose_motion(search: Search, block: Block) -> Choice:
    """The best motion for a block that is off the canvas. Its cells hold a motion to start from."""
    field, lambda_ = search.field, search.effort.lambda_
    window, seed = luma_window(search.canvas, block), motion_of(centre_cell(field.cells, block))
    aim(search.canvas, window)
    gather_candidates(field, block)
    best = _best_inherited(search, block, window)
    inherited = best.motion
    if best.cost < lambda_ * search.effort.content:
        return best
    for reference in range(MAX_REFERENCES):
        search.effort.predictors[reference, 0] = NONE
    single = _best_single(search, block, window, seed)
    best = _better(search, block, window, _single(single), best)
    if seed.second != NONE:
        best = _better(search, block, window, _pair(seed.first, seed.second), best)
    if field.rules.pairs and best.cost > lambda_ * search.effort.paired:
        start = best.motion if best.motion.second != NONE else inherited
        partner = _best_partner(search, block, window, single, start)
        best = _refine_pair(search, block, window, single, partner, best)
        if start.second != NONE and search.effort.pair_rounds > 2:
            best = _refine_pair(search, block, window, start.first, start.second, best)
    return _with_levels(search, block, window, best, single)
