"""What threads need to work on one picture together: counters that they all see, and calls by
address. The counters are elements of int64 arrays."""

from typing import Any

from atomvc.jit import Array, intrinsic
from atomvc.jit.simd import Index

Job = tuple[int, int]  # the address of a function, and that of the struct that it works on


@intrinsic
def observe(counters: Array, index: Index) -> Any:
    """Read a counter. All that was written before it was published can then be read too."""


@intrinsic
def publish(counters: Array, index: Index, value: int) -> None:
    """Set a counter, after all that this thread has written so far."""


@intrinsic
def count_up(counters: Array, index: Index) -> None:
    """Publish one more than a counter has, however many threads do so at once."""


@intrinsic
def replace_if(counters: Array, index: Index, expected: int, value: int) -> Any:
    """Set a counter if it is still as `expected`. Returns whether it was."""


@intrinsic
def job_of(function: Any, struct: Any) -> Any:
    """A `Job`, whose function is an inner kernel that takes the struct, a worker and a part."""


@intrinsic
def run_job(job: Job, worker: int, part: int) -> Any:
    """Returns whether it failed, which it can only do while bounds are checked."""


@intrinsic
def fail_if(has_failed: int) -> None:
    """Pass on another thread's failure, as if this one had gone out of bounds."""


@intrinsic
def call_address(address: int, arguments: tuple[Any, ...]) -> None:
    """Call a C function, such as a library's export, with numbers and structs."""
