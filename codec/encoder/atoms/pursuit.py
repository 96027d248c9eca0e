"""One frame's matching pursuit, as every search and matcher is given it."""

import functools
import time

import numpy as np

from atomvc.core.atoms.dictionary import BASIS_BITS
from atomvc.core.cells import CELL
from atomvc.core.picture import FRACTION_BITS, Picture, inside
from atomvc.core.quantiser import STEP_BITS
from atomvc.encoder.atoms.block_state import (
    BLOCK,
    CANDIDATE,
    BlockMatcher,
    BlockState,
    corner_of,
    is_finished,
    new_block_state,
    try_atom,
)
from atomvc.encoder.atoms.cells import counted_samples, weigh_open_cells
from atomvc.encoder.atoms.ordering import adopt_atoms
from atomvc.encoder.atoms.outside import OutsideMatcher, search_outside, within
from atomvc.encoder.atoms.pricing import AtomBudget, Pricing
from atomvc.encoder.desk import Desk
from atomvc.encoder.effort import Effort
from atomvc.encoder.target import RdTarget, pooled
from atomvc.host.dictionary_index import DictionaryIndex
from atomvc.host.frames import HostFrame
from atomvc.host.objects import enlarged
from atomvc.jit import Array
from atomvc.plugins.registry import MATCHERS, SEARCHES
from atomvc.settings import PursuitSettings


class FramePursuit:
    """`atomvc.plugins.Pursuit`, with the arrays behind it for the kernels of our own searches.

    `inverse_lambdas` has one for each cell, which is zero where nothing is coded.
    """

    def __init__(
        self,
        wanted: Picture,
        inverse_lambdas: Array,
        quantiser_steps: tuple[int, int],
        dictionary_index: DictionaryIndex,
        settings: PursuitSettings,
        pricing: AtomBudget | None = None,
        desk: Desk | None = None,
    ) -> None:
        """With a `desk`, its `counted` must be that of the `inverse_lambdas`."""
        self.wanted, self.inverse_lambdas = wanted, inverse_lambdas
        self.quantiser_steps, self.dictionary_index = quantiser_steps, dictionary_index
        self.settings, self.pricing, self.desk = settings, pricing, desk
        self.counted = desk.counted if desk else counted_samples(inverse_lambdas, wanted)
        self.effort = Effort()  # of its matcher, and of a search that keeps a state of its own
        self._state: BlockState | None = None

    def search(self) -> Array:
        """The atoms that `pursuit.search` chooses, roughly the most useful first."""
        plugin = SEARCHES[self.settings.search]
        if plugin.outside:
            return search_outside(plugin, self, self.state)
        return plugin.load()(self)

    @property
    def state(self) -> BlockState:
        """Made when first asked for, as the scouted search keeps a state of its own."""
        if self._state is None:
            sums, shares = (
                np.array([pooled(plane, BLOCK // CELL) for plane in cells])
                for cells in (self.inverse_lambdas, self.inverse_lambdas > 0)
            )
            self._state = new_block_state(
                self.wanted,
                self.counted,
                self.dictionary_index.dictionary,
                self.quantiser_steps,
                sums / np.where(shares, shares, 1),
                self.settings.persistent,
                self.pricing is not None,
            )
        return self._state

    @property
    def operations(self) -> int:
        """The additions and multiplications that have gone into inner products."""
        in_blocks = 0 if self._state is None else int(self._state.ledger.operations)
        return in_blocks + self.effort.residual_operations

    def candidates(self, block: int, count: int, widely: bool = False) -> Array:
        """What the matcher finds in a block. With `widely`, one that can spreads them over it."""
        match, ledger = self.matcher.match, self.state.ledger
        if widely:
            match = getattr(self.matcher, "match_widely", match)
        before, began = ledger["operations"], time.perf_counter()
        found = match(block, count)
        self.effort.match_seconds += time.perf_counter() - began
        self.effort.match_operations += int(ledger["operations"] - before)
        self.effort.matches += 1
        return found

    @functools.cached_property
    def matcher(self) -> BlockMatcher:
        plugin = MATCHERS[self.settings.matcher]
        if plugin.outside:
            return OutsideMatcher(plugin, self, self.state)
        return plugin.load()(self)

    @property
    def bases(self) -> Array:
        return _real_bases(self.dictionary_index)

    @property
    def steps(self) -> tuple[float, ...]:
        luma, chroma = (step / (1 << STEP_BITS - FRACTION_BITS) for step in self.quantiser_steps)
        return luma, chroma, chroma

    @property
    def energies(self) -> Array:
        return self.state.energies.copy()

    @property
    def finished(self) -> bool:
        """Under a budget, the atoms are priced whenever they reach the number last allowed."""
        state = self.state
        finished = is_finished(state)
        if finished and self.pricing:
            room = self.pricing.room_after(self.atoms)
            state.ledger.limit = min(state.ledger.count + room, len(state.atoms))
            return is_finished(state)
        return finished

    @property
    def atoms(self) -> Array:
        return self.state.atoms[: self.state.ledger.kept].copy()

    def residual(self, plane: int) -> Array:
        return inside(self.state.residual, within("plane", plane, 3)).astype(float)

    def lambdas(self, plane: int) -> Array:
        with np.errstate(divide="ignore"):
            return self._by_sample(1 / self.inverse_lambdas[within("plane", plane, 3)], plane)

    def corner(self, block: int) -> tuple[int, int, int]:
        return corner_of(self.state, within("block", block, len(self.state.energies)))

    def match(self, block: int, count: int) -> Array:
        block = within("block", block, len(self.state.energies))
        count = within("count", count, BLOCK * BLOCK * len(self.bases) + 1)
        found = self.candidates(block, count) if count else np.zeros(0, CANDIDATE)
        return found[np.argsort(-np.abs(found["product"]), kind="stable")]

    def take(self, plane: int, y: int, x: int, basis: int) -> bool:
        state, counted = self.state, inside(self.counted, plane := within("plane", plane, 3))
        y, x = within("y", y, counted.shape[0]), within("x", x, counted.shape[1])
        candidate = np.array([(0, within("basis", basis, len(self.bases)), y, x)], CANDIDATE)
        block = (plane * state.ledger.rows + y // BLOCK) * state.ledger.columns + x // BLOCK
        has_room = state.ledger.count < len(state.atoms)
        return bool(counted[y, x] and has_room) and try_atom(state, int(block), candidate, 0)

    def _by_sample(self, cells: Array, plane: int) -> Array:
        height, width = inside(self.wanted, plane).shape
        return enlarged(cells[: height // CELL, : width // CELL], CELL)


@functools.lru_cache(maxsize=4)
def _real_bases(dictionary_index: DictionaryIndex) -> Array:
    bases = dictionary_index.table["bases"] / (1 << BASIS_BITS)
    bases.flags.writeable = False
    return bases


def choose_atoms(frame: HostFrame, wanted: Picture, target: RdTarget) -> None:
    pricing = None if target.bits is None else Pricing(frame, target.coder, target.bits)
    desk, dictionary_index = target.desk, frame.sequence.dictionary_index
    weigh_open_cells(frame, target.lambdas, desk.inverse_lambdas, desk.counted)
    settings = target.settings.pursuit
    pursuit = FramePursuit(
        wanted, desk.inverse_lambdas, frame.steps, dictionary_index, settings, pricing, desk
    )
    atoms = pursuit.search()
    adopt_atoms(frame, pricing.affordable(atoms) if pricing else atoms)
    effort, spent = target.effort, pursuit.effort
    effort.residual_operations += pursuit.operations
    effort.match_seconds += spent.match_seconds
    effort.match_operations += spent.match_operations
    effort.matches += spent.matches
