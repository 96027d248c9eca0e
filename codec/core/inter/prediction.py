"""The stages that predict an inter frame: its flow, its warps, its motion and its lighting."""

from atomvc.bitstream.formats import Tool
from atomvc.core.cells import RUN, cell_counts
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.inter.compensation import Prediction, predict
from atomvc.core.inter.flow import blend, clear_field, clear_flow, follow, note_flow, project
from atomvc.core.inter.flow_refinement import refine
from atomvc.core.inter.lighting import lighting_steps, relight
from atomvc.core.inter.survey import note_past, note_texture
from atomvc.core.inter.warping import warp
from atomvc.core.order import is_key
from atomvc.core.picture import ONE, Picture, clear_margins, extend_edges, first_planes
from atomvc.core.quantiser import step_of
from atomvc.core.scratch import Scratch
from atomvc.core.sequence import uses
from atomvc.core.syntax.block_tree import LARGEST_ROOT, MAX_REFERENCES, PLAIN_ROOT
from atomvc.core.syntax.lighting import GAIN, OFFSET, changes_plane
from atomvc.core.syntax.warps import MAX_WARPS
from atomvc.jit import inner
from atomvc.jit.library import exported
from atomvc.jit.simd import load_half, store
from atomvc.jit.structs import clear


@inner
def _begin_field(frame: CodedFrame) -> None:
    sequence, rules, count = frame.sequence, frame.field.rules, frame.reference_count
    clear(rules)
    rules.rectangles = uses(sequence, Tool.BLOCK_TREE)
    rules.root_size, rules.smallest_size = (
        (LARGEST_ROOT, 4) if rules.rectangles else (PLAIN_ROOT, 8)
    )
    rules.fine_vectors, rules.pairs = uses(sequence, Tool.FINE_VECTORS), uses(sequence, Tool.PAIRS)
    rules.references = count + uses(sequence, Tool.FLOW_REFERENCE)
    rules.first_warp = min(count, MAX_WARPS)
    # A shift's step is an eighth of the quantiser's.
    rules.shift_step = max(step_of(frame.decoded.effective_qp) // 32, ONE)
    for index in range(MAX_REFERENCES):
        frame.sources[index] = frame.flow_picture
    for index in range(count):
        rules.distances[index] = frame.slot.number - frame.references[index].slot.number
        frame.sources[index] = frame.references[index].picture
    clear_field(frame.field.cells, frame.decoded.regions.visible)


@inner
def _add_histories(frame: CodedFrame) -> None:
    one, other = frame.references[0], frame.references[min(frame.reference_count, 2) - 1]
    first, second, sums = one.history, other.history, frame.history
    for plane in range(3):
        rows, columns = cell_counts(one.picture, plane)
        for row in range(rows):
            for column in range(0, columns, RUN):
                here = plane, row, column
                store(sums, here, load_half(first, here) + load_half(second, here))


@inner
def _predict_by_flow(frame: CodedFrame, scratch: Scratch, spread: Picture) -> None:
    """Without the tool, the mean of two references stands in for the flow's picture."""
    field, flow, nearest = frame.field, scratch.flow, min(frame.reference_count, 2)
    clear_flow(flow)
    for index in range(nearest):
        if not is_key(frame.references[index].slot):
            project(flow, frame.references[index].motion, field.rules.distances[index])
    is_reference = uses(frame.sequence, Tool.FLOW_REFERENCE)
    if is_reference and nearest == 2:
        refine(
            flow,
            (frame.sources[0], frame.sources[1]),
            field.rules,
            scratch.tries,
            frame.sequence.flow_effort,
        )
    note_flow(field.cells, flow)
    if is_reference:
        follow(field, flow, nearest)
        prediction = Prediction(frame.flow_picture, spread, first_planes(spread, 0))
        predict(frame.sources, frame.sequence.shapes, field, scratch.blending, prediction)
    else:
        blend(frame.sources[0], frame.sources[nearest - 1], frame.flow_picture, spread)


@exported
def build_flow(frame: CodedFrame, scratch: Scratch) -> None:
    """All that the references suggest before any motion is read, on an empty field."""
    cells, spread = frame.field.cells, first_planes(scratch.picture, 1)
    _begin_field(frame)
    _add_histories(frame)
    _predict_by_flow(frame, scratch, spread)
    note_texture(cells, frame.flow_picture, spread, frame.steps[0])
    note_past(cells, frame.history, frame.references[0].motion.areas)


@exported
def build_warp(frame: CodedFrame, scratch: Scratch, index: int) -> None:
    warp(frame.references[index].picture, frame.warps[index], scratch.places, frame.warped[index])


@exported
def adopt_warps(frame: CodedFrame) -> None:
    """Put the warped pictures among the sources. Do this once, before any motion."""
    rules, count = frame.field.rules, frame.warp_count
    for index in range(MAX_REFERENCES - 1, rules.first_warp + count - 1, -1):
        frame.sources[index] = frame.sources[index - count]
        rules.distances[index] = rules.distances[index - count]
    for index in range(count):
        frame.sources[rules.first_warp + index] = frame.warped[index]
        rules.distances[rules.first_warp + index] = 0
    rules.warps, rules.references = count, rules.references + count


@exported
def build_prediction(frame: CodedFrame, scratch: Scratch) -> None:
    """Predict the frame by the motion field as it stands."""
    predict(frame.sources, frame.sequence.shapes, frame.field, scratch.blending, frame.prediction)
    clear_margins(frame.prediction.spread)


@exported
def build_lighting(frame: CodedFrame) -> None:
    """Do this once, to a prediction that has just been built."""
    picture, terms, is_lit = frame.prediction.picture, frame.lighting, False
    for plane in range(3):
        if changes_plane(terms, plane):
            gain_step, offset_step = lighting_steps(frame.decoded.effective_qp, plane)
            relight(
                picture, plane, terms[plane, GAIN] * gain_step, terms[plane, OFFSET] * offset_step
            )
            is_lit = True
    if is_lit:
        extend_edges(picture)
