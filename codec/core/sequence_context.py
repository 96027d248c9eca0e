"""The tables and rules that a stream's header calls for."""

from collections.abc import Sequence
from functools import cached_property

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.header import Header
from atomvc.bitstream.models import fork, new_coder
from atomvc.core.atoms.dictionary_file import DIGEST_BYTES, DictionaryFile, find_detached
from atomvc.core.atoms.dictionary_index import DictionaryIndex, attached_index
from atomvc.core.intra.klts import klts_for
from atomvc.core.loop_filter.mirrors import load_networks
from atomvc.core.loop_filter.network import Layer
from atomvc.core.order import Slot
from atomvc.core.tables import Tables, shipped
from atomvc.core.transform.blocks import Klts
from atomvc.errors import StreamError
from atomvc.plugins.registry import RESIDUAL_CODERS, Plugin

TOP_LAYERS = 2  # of B frames, which are three frames in four


class SequenceContext:
    def __init__(
        self,
        header: Header,
        tables: Tables | None = None,
        dictionaries: Sequence[DictionaryFile] = (),
    ) -> None:
        """A detached dictionary must be among `dictionaries`."""
        self.header = header
        self._tools = frozenset(header.tools)
        self.tables = tables or shipped(header.tables)
        self.residual_coder = _residual_coder(header)
        is_detached = self.uses(Tool.DETACHED_DICTIONARY)
        self._detached = find_detached(header.attachment, dictionaries) if is_detached else None

    def uses(self, tool: Tool) -> bool:
        return tool in self._tools

    @property
    def patches(self) -> bool:
        """Whether inter frames may have patches."""
        return (
            self.uses(Tool.PATCHES)
            and self.uses(Tool.DIRECTIONAL_INTRA)
            and not self.uses(Tool.SHAPE)
        )

    def fresh_coder(self) -> Coder:
        """The models as every key frame finds them."""
        return fork(self.tables.derive("models", new_coder, self.header.format.version))

    @cached_property
    def dictionary_index(self) -> DictionaryIndex:
        name = "learned" if self.uses(Tool.LEARNED_DICTIONARY) else "gabor"
        attachment, two_stage = self.header.attachment, self.uses(Tool.TWO_STAGE_DICTIONARY)
        if file := self._detached:
            return attached_index(self.tables, name, attachment[DIGEST_BYTES:], two_stage, file)
        if attachment or two_stage:
            return attached_index(self.tables, name, attachment, two_stage)
        return self.tables.derive(name, DictionaryIndex, name)

    @cached_property
    def klts(self) -> Klts:
        return klts_for(self.header.tools, self.tables)

    def filter_name(self, slot: Slot) -> str | None:
        """The table of a frame's loop filter, if the stream has one."""
        if not (self.uses(Tool.FULL_FILTER) or self.uses(Tool.LIGHT_FILTER)):
            return None
        if slot.key:
            return "key_filter"
        is_top = slot.layer and slot.layers_above < TOP_LAYERS and self.uses(Tool.LIGHT_TOP_LAYERS)
        return "full_filter" if self.uses(Tool.FULL_FILTER) and not is_top else "light_filter"

    def filter_networks(self, slot: Slot) -> list[list[Layer]]:
        name, mirrored = self.filter_name(slot), self.uses(Tool.MIRRORED_FILTER)
        return self.tables.derive(name, load_networks, mirrored) if name else []


def _residual_coder(header: Header) -> Plugin:
    """An outside coder is looked up among those installed: a stream cannot say what to import."""
    if Tool.OUTSIDE_RESIDUAL not in header.tools:
        return RESIDUAL_CODERS["dct" if Tool.DCT_RESIDUAL in header.tools else "pursuit"]
    plugin = RESIDUAL_CODERS.find(name := header.residual_coder)
    if not (plugin and plugin.outside):
        raise StreamError(f"the stream needs the residual coder {name!r}, which is not installed")
    plugin.load()
    return plugin
