"""What the user is told when reading has to assume or drop something."""

import logging

log = logging.getLogger("atomvc")


def note_reduction(name: str, bits: int, subsampling: str) -> None:
    """Say what is lost on the way to 8-bit 4:2:0."""
    if bits > 8:
        log.info("%s: %d-bit samples are rounded to 8 bits", name, bits)
    if subsampling not in ("420", "410", "400"):
        log.info("%s: %s chroma is reduced to 4:2:0", name, ":".join(subsampling))


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
