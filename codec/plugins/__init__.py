"""What a package implements to add a search, a matcher or a residual coder.

docs/extending.md is the guide, and `examples/plugin/` a whole package. Everything here is plain
numpy. Planes 0, 1 and 2 are Y, U and V; luma has the picture's size rounded up to a multiple of
8, and chroma half that. Samples, steps and inner products are in sixteenths of a grey level, and
a lambda is the squared error in those units that one bit is worth.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from numpy.typing import ArrayLike, NDArray

from atomvc.errors import PluginError

__all__ = [
    "BLOCK",
    "CONTEXTS",
    "Atom",
    "Candidate",
    "InterFrame",
    "Matcher",
    "PluginError",
    "Pursuit",
    "ResidualCoder",
    "ResidualTarget",
    "Search",
    "Symbols",
]

BLOCK = 16  # samples on the side of a search block, in every plane
CONTEXTS = 64  # A residual coder has this many contexts for flags, and as many for numbers.


class Atom(NamedTuple):
    """A basis centred on a sample. Its amplitude is |level| + 1/2 steps, with the level's sign."""

    plane: int
    y: int
    x: int
    basis: int
    level: int


class Candidate(NamedTuple):
    """A basis centred on a sample, and its inner product with the residual."""

    product: float
    basis: int
    y: int
    x: int


class Pursuit(Protocol):
    """One frame's matching pursuit: what is left to code, and the means to take atoms from it."""

    @property
    def settings(self) -> Any:
        """The section `pursuit` of the encoder's `Settings`."""

    @property
    def bases(self) -> NDArray[Any]:
        """The dictionary. Each basis has unit norm, and is centred in a square of 35 samples."""

    @property
    def steps(self) -> tuple[float, ...]:
        """The quantiser's step in each plane."""

    @property
    def energies(self) -> NDArray[Any]:
        """Each block's squared error over its lambda. It is zero for those that are not coded."""

    @property
    def finished(self) -> bool:
        """Whether the frame's bits are spent, or more atoms no longer pay for theirs."""

    @property
    def atoms(self) -> NDArray[Any]:
        """Those taken so far that are worth keeping, as records with the fields of `Atom`."""

    def residual(self, plane: int) -> NDArray[Any]:
        """A copy of what the atoms taken so far have left. It is zero where nothing is coded."""

    def lambdas(self, plane: int) -> NDArray[Any]:
        """Each sample's lambda. It is infinite where nothing is coded."""

    def corner(self, block: int) -> tuple[int, int, int]:
        """A block's plane, top and left."""

    def match(self, block: int, count: int) -> NDArray[Any]:
        """What `pursuit.matcher` finds in a block, as records with the fields of `Candidate`."""

    def take(self, plane: int, y: int, x: int, basis: int) -> bool:
        """Quantise an atom and subtract it. Returns False, and does neither, if it does no good."""


class Search(Protocol):
    """A value of `pursuit.search`. Any decoder reads its streams."""

    def __call__(self, pursuit: Pursuit, /) -> NDArray[Any] | Iterable[Atom]:
        """The frame's atoms, the most useful first: `pursuit.atoms`, or any others."""


class Matcher(Protocol):
    """A value of `pursuit.matcher`. One is made for each frame."""

    def __init__(self, pursuit: Pursuit, /) -> None: ...

    def match(self, block: int, count: int, /) -> NDArray[Any] | Iterable[Candidate]:
        """Up to `count` candidates centred in a block: those with the largest inner products."""


class InterFrame(NamedTuple):
    """What both the encoder and the decoder know of a frame before its residual."""

    prediction: tuple[NDArray[Any], ...]  # Each plane has an array of whole numbers.
    # These are the quantiser's steps for each plane, which rate control sets.
    steps: tuple[int, ...]


class ResidualTarget(NamedTuple):
    """What a residual coder aims at: the least squared error over lambda, plus bits."""

    wanted: tuple[NDArray[Any], ...]  # the source less the prediction, for each plane
    lambdas: tuple[NDArray[Any], ...]  # Each sample of each plane has its own.
    bits: Callable[[], float]  # about what the coder's `code` would take as things stand


class Symbols(Protocol):
    """The arithmetic coder. Each method takes the value to write, and returns the value coded.

    In a decoder the value that is given is ignored. Each context, from 0 to CONTEXTS - 1, learns
    its own probabilities from one key frame to the next.
    """

    def flag(self, context: int, value: bool) -> bool: ...

    def number(self, context: int, value: int) -> int:
        """A whole number from -32767 to 32767. Small ones cost least."""

    def numbers(self, contexts: ArrayLike, values: ArrayLike) -> NDArray[Any]:
        """`number` for a whole array, with one context or one for each value."""


class ResidualCoder(Protocol):
    """A value of `residual.coder`. Its streams carry its name, and need it to decode.

    One is made for each inter frame. It starts empty, and is filled by `choose` in an encoder and
    by `code` in a decoder. All but `choose` must give the same results on every machine.
    """

    def __init__(self, frame: InterFrame, /) -> None: ...

    def choose(self, target: ResidualTarget, /) -> None:
        """Decide what to send."""

    def code(self, symbols: Symbols, /) -> None:
        """Write or read: pass each value to `symbols`, and keep what comes back."""

    def synthesise(self) -> Sequence[ArrayLike]:
        """What is added to each plane of the prediction: an array of whole numbers, or just one."""
