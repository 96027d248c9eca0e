"""The few vector operations that each kind of processor does in its own way, as LLVM IR.

Portable IR only declares them. LLVM finds the right instructions for all others by itself.
"""

from atomvc.jit.targets import Target

_SHORTS, _WIDE, _PAIRS = "<16 x i16>", "<16 x i32>", "<8 x i32>"
_TWO = "<32 x i16>"  # two vectors, joined
_SIGNATURES = {
    "multiply_high": f"{_SHORTS} @atomvc.multiply_high({_SHORTS} %a, {_SHORTS} %b)",
    "multiply_pairs": f"{_PAIRS} @atomvc.multiply_pairs({_SHORTS} %a, {_SHORTS} %b)",
    "multiply_by_pair": f"{_PAIRS} @atomvc.multiply_by_pair({_SHORTS} %a, i32 %pair)",
    "multiply_two_high": f"{_TWO} @atomvc.multiply_two_high({_TWO} %a, {_TWO} %b)",
    "multiply_two_pairs": f"{_WIDE} @atomvc.multiply_two_pairs({_TWO} %a, {_TWO} %b)",
    "multiply_two_by_pair": f"{_WIDE} @atomvc.multiply_two_by_pair({_TWO} %a, i32 %pair)",
    "room_for_sums": "i64 @atomvc.room_for_sums()",
}


def _shuffle(kind: str, first: str, second: str, lanes: range) -> str:
    order = ", ".join(f"i32 {lane}" for lane in lanes)
    return f"shufflevector {kind} {first}, {kind} {second}, <{len(lanes)} x i32> <{order}>"


def _whole(instruction: str, result: str, given: str = _SHORTS) -> str:
    """One instruction on all the lanes."""
    return f"""
        %result = call {result} @{instruction}({given} %a, {given} %b)
        ret {result} %result"""


def _in_halves(function: str, lanes: int, lane: str, shorts: int = 8) -> str:
    """A function of each half, which takes so many `shorts` and gives so many `lanes`."""
    whole, given, half = f"<{2 * shorts} x i16>", f"<{shorts} x i16>", f"<{lanes} x {lane}>"
    return f"""
        %a0 = {_shuffle(whole, "%a", "poison", range(shorts))}
        %a1 = {_shuffle(whole, "%a", "poison", range(shorts, 2 * shorts))}
        %b0 = {_shuffle(whole, "%b", "poison", range(shorts))}
        %b1 = {_shuffle(whole, "%b", "poison", range(shorts, 2 * shorts))}
        %low = call {half} @{function}({given} %a0, {given} %b0)
        %high = call {half} @{function}({given} %a1, {given} %b1)
        %result = {_shuffle(half, "%low", "%high", range(2 * lanes))}
        ret <{2 * lanes} x {lane}> %result"""


_PRODUCTS = f"""
    %wide_a = sext {_SHORTS} %a to {_WIDE}
    %wide_b = sext {_SHORTS} %b to {_WIDE}
    %products = mul {_WIDE} %wide_a, %wide_b"""

_PORTABLE = {
    "multiply_high": f"""{_PRODUCTS}
        %high = lshr {_WIDE} %products, splat (i32 16)
        %result = trunc {_WIDE} %high to {_SHORTS}
        ret {_SHORTS} %result""",
    "multiply_pairs": f"""{_PRODUCTS}
        %even = {_shuffle(_WIDE, "%products", "poison", range(0, 16, 2))}
        %odd = {_shuffle(_WIDE, "%products", "poison", range(1, 16, 2))}
        %result = add {_PAIRS} %even, %odd
        ret {_PAIRS} %result""",
    "multiply_by_pair": f"""
        %first = insertelement {_PAIRS} poison, i32 %pair, i32 0
        %all = shufflevector {_PAIRS} %first, {_PAIRS} poison, {_PAIRS} zeroinitializer
        %b = bitcast {_PAIRS} %all to {_SHORTS}
        %result = call {_PAIRS} @atomvc.multiply_pairs({_SHORTS} %a, {_SHORTS} %b)
        ret {_PAIRS} %result""",
    "multiply_two_high": _in_halves("atomvc.multiply_high", 16, "i16", shorts=16),
    "multiply_two_pairs": _in_halves("atomvc.multiply_pairs", 8, "i32", shorts=16),
    "multiply_two_by_pair": f"""
        %a0 = {_shuffle(_TWO, "%a", "poison", range(16))}
        %a1 = {_shuffle(_TWO, "%a", "poison", range(16, 32))}
        %low = call {_PAIRS} @atomvc.multiply_by_pair({_SHORTS} %a0, i32 %pair)
        %high = call {_PAIRS} @atomvc.multiply_by_pair({_SHORTS} %a1, i32 %pair)
        %result = {_shuffle(_PAIRS, "%low", "%high", range(16))}
        ret {_WIDE} %result""",
    "room_for_sums": "ret i64 4",
}

# NEON has no instruction that adds pairs of products, but has one that adds a vector times a lane.
_BY_LANES = f"""
    %both = bitcast i32 %pair to <2 x i16>
    %first = shufflevector <2 x i16> %both, <2 x i16> poison, {_PAIRS} zeroinitializer
    %second = shufflevector <2 x i16> %both, <2 x i16> poison, {_PAIRS} splat (i32 1)
    %even = {_shuffle(_SHORTS, "%a", "poison", range(0, 16, 2))}
    %odd = {_shuffle(_SHORTS, "%a", "poison", range(1, 16, 2))}
    %wide_first = sext <8 x i16> %first to {_PAIRS}
    %wide_second = sext <8 x i16> %second to {_PAIRS}
    %wide_even = sext <8 x i16> %even to {_PAIRS}
    %wide_odd = sext <8 x i16> %odd to {_PAIRS}
    %one = mul {_PAIRS} %wide_even, %wide_first
    %other = mul {_PAIRS} %wide_odd, %wide_second
    %result = add {_PAIRS} %one, %other
    ret {_PAIRS} %result"""

_TUNED = {
    "avx2": {
        "multiply_high": _whole("llvm.x86.avx2.pmulh.w", _SHORTS),
        "multiply_pairs": _whole("llvm.x86.avx2.pmadd.wd", _PAIRS),
        "room_for_sums": "ret i64 8",
    },
    "sse2": {
        "multiply_high": _in_halves("llvm.x86.sse2.pmulh.w", 8, "i16"),
        "multiply_pairs": _in_halves("llvm.x86.sse2.pmadd.wd", 4, "i32"),
    },
    "neon": {"multiply_by_pair": _BY_LANES, "room_for_sums": "ret i64 8"},
    "simd128": {"multiply_pairs": _in_halves("llvm.wasm.dot", 4, "i32")},
}

_AVX512 = {
    "room_for_sums": "ret i64 16",
    "multiply_two_high": _whole("llvm.x86.avx512.pmulh.w.512", _TWO, _TWO),
    "multiply_two_pairs": _whole("llvm.x86.avx512.pmaddw.d.512", _WIDE, _TWO),
    "multiply_two_by_pair": f"""
        %first = insertelement {_WIDE} poison, i32 %pair, i32 0
        %all = shufflevector {_WIDE} %first, {_WIDE} poison, {_WIDE} zeroinitializer
        %b = bitcast {_WIDE} %all to {_TWO}
        %result = call {_WIDE} @atomvc.multiply_two_pairs({_TWO} %a, {_TWO} %b)
        ret {_WIDE} %result""",
}


def primitives_for(target: Target) -> str:
    bodies = _PORTABLE | _TUNED.get(target.vectors, {})
    if "+avx512bw" in target.features.split(","):
        bodies |= _AVX512
    return "\n".join(
        f"define {signature} alwaysinline {{ {bodies[name]}\n}}"
        for name, signature in _SIGNATURES.items()
    )
