"""From the trained arrays to the tables that compiled code reads. `kinds` has their layouts."""

from atomvc.bitstream.formats import Format, Tool
from atomvc.bitstream.models import pack_models
from atomvc.core.atoms.approximation import Sketch, approximate
from atomvc.core.atoms.dictionary import Dictionary, pack
from atomvc.core.intra.h264_transforms import standard_bases
from atomvc.core.intra.klts import directional_klts, h264_klts, no_klts
from atomvc.core.loop_filter.weights import pack_filter
from atomvc.core.tables import Tables
from atomvc.core.tables.kinds import DICTIONARY_HEAD, KLTS_HEAD, USUAL_TWO_STAGE, TableKind
from atomvc.core.transform.blocks import Klts
from atomvc.jit import new_record

_MODE_KLTS = {TableKind.PLAIN_MODE_KLT: "plain", TableKind.MODE_KLT: "ofm"}


def pack_table(tables: Tables, stream_format: Format, kind: TableKind) -> bytes:
    name = kind.name.lower()
    if kind == TableKind.LARGE_FILTER and Tool.LARGE_FILTER not in stream_format.tools:
        return pack_filter({})
    if name.endswith("filter"):
        return pack_filter(tables.read(name))
    if kind == TableKind.MODELS:
        return pack_models(tables.read(name), stream_format.version).tobytes()
    if kind < TableKind.GABOR:
        return _pack_klts(klts_of(tables, kind))
    if kind != TableKind.TWO_STAGE_GABOR:
        return pack_dictionary(pack(tables.read(name)["bases"]))
    sketch = shipped_sketch(tables).cut(*USUAL_TWO_STAGE[1:3])
    return pack_dictionary(pack(approximate(tables.read("gabor")["bases"], sketch)))


def klts_of(tables: Tables, kind: TableKind) -> Klts:
    if kind == TableKind.DCT:
        return no_klts()
    if kind == TableKind.KLT:
        return directional_klts(tables.read("klt"))
    trained = tables.read("mode_klt") if kind in _MODE_KLTS else {}
    return h264_klts(trained[_MODE_KLTS[kind]] if trained else standard_bases())


def _pack_klts(klts: Klts) -> bytes:
    head = new_record(KLTS_HEAD)
    head.matrices, head.counts, head.choices = len(klts.matrices), klts.counts, klts.choices
    return head.tobytes() + klts.matrices.tobytes()


def pack_dictionary(dictionary: Dictionary) -> bytes:
    head = new_record(DICTIONARY_HEAD)
    head.bases, head.rows = len(dictionary.extents), len(dictionary.samples)
    head.extents[: head.bases] = dictionary.extents
    return head.tobytes() + dictionary.samples.tobytes()


def shipped_sketch(tables: Tables, name: str = "gabor") -> Sketch:
    """A shipped dictionary's sketch, with functions and wavelets to spare.

    Gabor's serves the learned dictionary too, in the sets of tables that have none for that.
    """
    table = tables.read("two_stage_vq")
    prefix = f"{name}_" if f"{name}_wavelets" in table else ""
    return Sketch(table[f"{prefix}wavelets"], table[f"{prefix}weights"])
