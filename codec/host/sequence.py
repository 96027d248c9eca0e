"""A sequence in Python's memory, with the header and the tables that it was opened from."""

import functools
import threading
from collections.abc import Sequence

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.header import Header
from atomvc.bitstream.models import new_coder
from atomvc.core.coded_frame import CodedFrame, lay_out_frame
from atomvc.core.decoded_frame import DecodedFrame, lay_out_decoded
from atomvc.core.picture import ALIGNMENT
from atomvc.core.scratch import Scratch, lay_out_scratch
from atomvc.core.sequence import CodedSequence, lay_out_sequence, open_sequence
from atomvc.core.tables import Tables, shipped
from atomvc.core.tables.kinds import NO_TABLE, Role, TableKind, kind_for
from atomvc.host.dictionaries import detached_file, index_for, packed_dictionary
from atomvc.host.dictionary_file import DictionaryFile
from atomvc.host.dictionary_index import DictionaryIndex
from atomvc.host.outside_residual import outside_coder
from atomvc.host.tables import packed_table
from atomvc.jit import Array


class HostSequence(CodedSequence):
    def __init__(
        self,
        header: Header,
        tables: Tables | None = None,
        dictionaries: Sequence[DictionaryFile] = (),
    ) -> None:
        """A detached dictionary must be among `dictionaries`."""
        super().__init__(tools=header.tools, width=header.info.width, height=header.info.height)
        self.flow_effort, self.run_chance = header.format.flow_effort, header.format.run_chance
        self._tool_bits = int(header.tools)
        self.header, self.tables = header, tables or shipped(header.tables)
        self.outside_coder = outside_coder(header)
        self._detached = detached_file(header, dictionaries)
        self._threads = threading.local()
        packed = [self._table_for(role) for role in Role]
        self.keep("tables", packed)
        self.table_addresses = [0 if table is None else table.ctypes.data for table in packed]
        self.lay_out(lay_out_sequence)
        open_sequence(self)

    def uses(self, tool: Tool) -> bool:
        return bool(self._tool_bits & tool._value_)

    @functools.cached_property
    def dictionary_index(self) -> DictionaryIndex:
        return index_for(self.header, self.tables, self._detached)

    @property
    def coded_size(self) -> tuple[int, int]:
        """The width and the height, or less if the pictures are enlarged to be shown."""
        return min(self.width, ALIGNMENT * self.columns), min(self.height, ALIGNMENT * self.rows)

    @functools.cached_property
    def frame_sizes(self) -> tuple[int, int]:
        """The bytes that the arrays of a coded frame take, and those of a decoded one."""
        return lay_out_frame(CodedFrame(), self, 0), lay_out_decoded(DecodedFrame(), self, 0)

    @property
    def scratch(self) -> Scratch:
        """This thread's own."""
        if not hasattr(self._threads, "scratch"):
            self._threads.scratch = Scratch()
            self._threads.scratch.lay_out(lay_out_scratch, self)
        return self._threads.scratch

    def fresh_coder(self) -> Coder:
        """The models as every key frame finds them."""
        return new_coder(self.models)

    def _table_for(self, role: Role) -> Array | None:
        if (kind := kind_for(self.tools, role)) == NO_TABLE:
            return None
        if role == Role.DICTIONARY:
            return packed_dictionary(self.dictionary_index)
        return packed_table(self.tables, self.header.format, TableKind(kind))
