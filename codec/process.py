"""What belongs to the whole process, so that only a program's own top level may change it."""

import os
import sys
import threading

# A command sets this when it is told to stop. From then on, a pipe that nobody reads is given up.
stopping = threading.Event()


def move_standard_input() -> None:
    """Give `sys.stdin` a descriptor of its own, and leave the null device as descriptor 0.

    On Windows, some libraries look at the standard input as they load, SciPy's among them. While
    another thread waits for data on that pipe, they wait too.
    """
    own = os.dup(sys.stdin.fileno())
    null = os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, sys.stdin.fileno())
    os.close(null)
    sys.stdin = os.fdopen(own, closefd=False)  # Closing it at exit would wait for that thread too.
