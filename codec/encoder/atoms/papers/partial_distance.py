"""The best match among unit vectors, found as the nearest neighbour by partial distances.

Cheung and Chan, "An efficient algorithm for realizing matching pursuits and its applications in
MPEG4 coding system".

With the residual r scaled to unit norm, the vector v with the largest inner product is the one,
of all v and -v, with the least J = |r - v|^2 = 2 (1 - <r, v>). J is a sum of squares, so a vector
can be dropped as soon as part of its sum passes the least J so far. The paper's devices:

- Vectors are tried in the order given, so give the likeliest first.
- The largest differences are squared first.
- While the least J is no less than T_h, sums would stop too late, and inner products are taken.
- A vector whose signs agree with the residual's less than T_s is not tried. Only this can lose
  the best match.
- Once v has won, -v is not tried.

The paper starts the least J at 1.2 and is silent on residuals that nothing comes that near. As
T_h is 1.2 too, all of their inner products have been taken, and the best of those is returned.
The counters take in the sum of the sign test, but no comparisons, so the sort goes uncounted.
"""

from typing import NamedTuple

import numpy as np

from atomvc.jit import Array, Record, inline, inner, kernel, new_record

NO_MATCH = -1
DIRECT_THRESHOLD = 1.2  # This is the paper's T_h.
SIGN_THRESHOLD = 0  # This is the paper's T_s.
NO_SIGN_TEST = -(1 << 30)  # a T_s that every vector passes

OPERATIONS = np.dtype([("multiplications", "i8"), ("additions", "i8")])


class Matcher(NamedTuple):
    """Thresholds, counters and room to work. A matcher serves one thread."""

    sign_threshold: int
    direct_threshold: float
    operations: Record
    unit: Array  # the residual at unit norm
    gaps: Array  # a heap of its distances from one vector, sample by sample


def new_matcher(
    length: int, sign_threshold: int = SIGN_THRESHOLD, direct_threshold: float = DIRECT_THRESHOLD
) -> Matcher:
    """A matcher for residuals of up to `length` samples."""
    unit, gaps = np.zeros((2, length))
    return Matcher(sign_threshold, direct_threshold, new_record(OPERATIONS), unit, gaps)


@inline
def tally(matcher: Matcher, multiplications: int, additions: int) -> None:
    matcher.operations.multiplications += multiplications
    matcher.operations.additions += additions


@inline
def inner_product(matcher: Matcher, first: Array, second: Array, length: int) -> float:
    whole = 0.0
    for index in range(length):
        whole += first[index] * second[index]
    tally(matcher, length, length - 1)
    return whole


@inline
def _sign_agreement(matcher: Matcher, vector: Array, length: int) -> int:
    agreement, unit = 0, matcher.unit
    for index in range(length):
        own = 1 if vector[index] > 0 else -1 if vector[index] < 0 else 0
        agreement += own if unit[index] > 0 else -own if unit[index] < 0 else 0
    tally(matcher, 0, length - 1)
    return agreement


@inline
def _sink(heap: Array, place: int, length: int) -> None:
    value = heap[place]
    while 2 * place + 1 < length:
        child = 2 * place + 1
        if child + 1 < length and heap[child + 1] > heap[child]:
            child += 1
        if heap[child] <= value:
            break
        heap[place], place = heap[child], child
    heap[place] = value


@inner
def _partial_distance(
    matcher: Matcher, vector: Array, sign: int, length: int, limit: float
) -> float:
    """J for `sign` x `vector`, or as much of it as reaches `limit`."""
    gaps, unit = matcher.gaps, matcher.unit
    for index in range(length):
        gaps[index] = abs(unit[index] - (vector[index] if sign > 0 else -vector[index]))
    for place in range(length // 2 - 1, -1, -1):
        _sink(gaps, place, length)
    distance, left = 0.0, length
    while left and distance < limit:
        distance += gaps[0] * gaps[0]
        left -= 1
        gaps[0] = gaps[left]
        _sink(gaps, 0, left)
    tally(matcher, length - left, length + max(length - left - 1, 0))
    return distance


@kernel
def match_directly(
    matcher: Matcher, vectors: Array, residual: Array, floor: float
) -> tuple[int, float]:
    """The row of `vectors` whose inner product with `residual` is largest in size, and the product.

    Columns past the residual's length are ignored. NO_MATCH means that none is above `floor`.
    """
    best, best_product = NO_MATCH, 0.0
    for index in range(len(vectors)):
        product = inner_product(matcher, vectors[index], residual, len(residual))
        if abs(product) > floor:
            best, best_product, floor = index, product, abs(product)
    return best, best_product


@kernel
def match_partially(
    matcher: Matcher, vectors: Array, residual: Array, floor: float
) -> tuple[int, float]:
    """`match_directly` by partial distances. The rows must have unit norm."""
    length = len(residual)
    norm = np.sqrt(inner_product(matcher, residual, residual, length))
    if norm <= floor:
        return NO_MATCH, 0.0
    for index in range(length):
        matcher.unit[index] = residual[index] / norm
    # The count includes the two conversions between a product and J.
    tally(matcher, length + 2, 2)
    best, best_sign, least = NO_MATCH, 0, 2 * (1 - floor / norm)
    for index in range(len(vectors)):
        vector = vectors[index]
        if least >= matcher.direct_threshold:
            product = inner_product(matcher, vector, matcher.unit, length)
            tally(matcher, 0, 1)
            if 2 * (1 - abs(product)) < least:
                best, best_sign, least = index, 1 if product > 0 else -1, 2 * (1 - abs(product))
            continue
        agreement = _sign_agreement(matcher, vector, length)
        likelier = 1 if agreement >= 0 else -1
        for sign in (likelier, -likelier):
            if sign * agreement >= matcher.sign_threshold:
                distance = _partial_distance(matcher, vector, sign, length, least)
                if distance < least:
                    best, best_sign, least = index, sign, distance
                    break
    return best, best_sign * (1 - least / 2) * norm
