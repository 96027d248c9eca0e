"""Short vectors for kernels, as portable LLVM vector types.

    sums = no_pairs()
    for y in range(height):
        sums += multiply_pairs(load(pixels, (y, x)), load(weights, (y, 0)))
    inner_product = total(sums)

`load` reads LANES neighbours along an array's last axis. Vectors take `+ - * & >> <<`, with each
other or with a scalar, and integers wrap at the lane's width. LLVM turns them into AVX2, SSE,
NEON or SIMD128 as the target allows; integer results are the same everywhere. Two vectors that are
joined work as one, which AVX-512 does in a single instruction.
"""

from typing import Any, TypeAlias

from atomvc.jit import Array, inline, intrinsic

LANES = 16

Vector: TypeAlias = Any
Index: TypeAlias = tuple[int, ...]


@intrinsic
def load(array: Array, index: Index) -> Vector:
    """The LANES elements from `array[index]` on."""


@intrinsic
def load_half(array: Array, index: Index) -> Vector:
    """Half as many."""


@intrinsic
def load_double(array: Array, index: Index) -> Vector:
    """Twice as many, as `join` would give them."""


@intrinsic
def load_pair(array: Array, index: Index) -> Any:
    """Two neighbouring int16 elements, for `multiply_by_pair`."""


@intrinsic
def store(array: Array, index: Index, vector: Vector) -> None:
    """Write `vector` from `array[index]` on."""


@intrinsic
def to_int16(value: Any) -> Vector:
    """A vector's lanes converted as C would, or a scalar repeated across LANES lanes."""


@intrinsic
def to_uint8(value: Any) -> Vector:
    """As `to_int16`, for bytes."""


@intrinsic
def to_int32(value: Any) -> Vector:
    """As `to_int16`, for int32."""


@intrinsic
def to_float(value: Any) -> Vector:
    """As `to_int16`, for float32."""


@intrinsic
def maximum(left: Any, right: Any) -> Vector:
    """The greater in each lane. Either may be a scalar."""


@intrinsic
def minimum(left: Any, right: Any) -> Vector:
    """The lesser in each lane. Either may be a scalar."""


@intrinsic
def multiply_high(left: Vector, right: Vector) -> Vector:
    """(left * right) >> 16, for int16 lanes."""


@intrinsic
def multiply_pairs(left: Vector, right: Vector) -> Vector:
    """Products of int16 lanes, added in neighbouring pairs: half as many int32 lanes."""


@intrinsic
def multiply_by_pair(vector: Vector, pair: Any) -> Vector:
    """`multiply_pairs`, by one pair repeated across the lanes."""


@intrinsic
def no_pairs() -> Vector:
    """Zeros of the type that `multiply_pairs` returns, to start a sum from."""


@intrinsic
def room_for_sums() -> Any:
    """How many such sums the target's registers can hold, beside what is added to them."""


@intrinsic
def join(low: Vector, high: Vector) -> Vector:
    """Two vectors, end to end."""


@intrinsic
def halves(vector: Vector) -> Any:
    """The inverse of `join`."""


@intrinsic
def add_neighbours(vector: Vector) -> Vector:
    """The sum of each pair of lanes: half as many."""


@intrinsic
def float_bits(vector: Vector) -> Vector:
    """The bits of float32 lanes, as int32."""


@intrinsic
def interleave(even: Vector, odd: Vector) -> Vector:
    """Two vectors, a lane of each in turn."""


@intrinsic
def total(vector: Vector) -> Any:
    """The sum of the lanes, in their own width."""


@intrinsic
def lane(vector: Vector, index: int) -> Any:
    """One element of a vector."""


@inline
def twice(vector: Vector) -> Vector:
    """Joined to itself."""
    return join(vector, vector)


@inline
def add_halves(vector: Vector) -> Vector:
    low, high = halves(vector)
    return low + high


@inline
def clamp_lanes(vector: Vector, low: int, high: int) -> Vector:
    return minimum(maximum(vector, low), high)


@inline
def divide_lanes(numerators: Vector, denominators: Any, reciprocals: Any) -> Vector:
    """Whole quotients of int32 lanes, none negative and each under 2 ** 21.

    A product with the reciprocal is off by one at most, which its remainder shows. So the result is
    exact on any machine.
    """
    quotients = to_int32(to_float(numerators) * reciprocals)
    remainders = numerators - quotients * denominators
    return quotients + (remainders >> 31) - ((denominators - 1 - remainders) >> 31)


@inline
def half_octaves_of(vector: Vector) -> Vector:
    """`half_octaves` of int32 lanes under 2 ** 24: a float's exponent, and its next bit."""
    return maximum((float_bits(to_float(vector)) >> 22) - 254, minimum(vector, 1))


@inline
def magnitude(vector: Vector) -> Vector:
    return maximum(vector, 0 - vector)


@inline
def add_to(array: Array, index: tuple[int, ...], vector: Vector) -> None:
    """Add `vector` to the elements from `array[index]` on."""
    store(array, index, load(array, index) + vector)


@inline
def total_of_four(vector: Vector, first: int) -> Any:
    """The sum of four lanes, from `first` on."""
    half = lane(vector, first) + lane(vector, first + 1)
    return half + lane(vector, first + 2) + lane(vector, first + 3)
