"""Damage of the kinds that break parsers."""

_EXTREMES = (b"\0", b"\x7f", b"\x80", b"\xfe", b"\xff", b"\0" * 8, b"\xff" * 8)


def mutated(random, data, words=()):
    """`data` after a few flips, cuts, repeats and insertions. `words` are the format's own."""
    data = bytearray(data)
    for _ in range(random.choice((1, 1, 2, 4, 12))):
        start = random.randrange(min(random.choice((32, len(data))), len(data)) + 1)
        span = slice(start, start + random.choice((1, 1, 2, 5, 40)))
        word = random.choice((*_EXTREMES, *words, random.randbytes(random.randint(1, 4))))
        match random.randrange(12):
            case 0:
                del data[start:]
            case 1 | 2:
                del data[span]
            case 3:
                data[span] *= random.choice((2, 3, 50))
            case 4 | 5:
                data[start:start] = word
            case 6 | 7:
                data[start : start + len(word)] = word
            case _ if start < len(data):
                data[start] ^= 1 << random.randrange(8)
    return bytes(data)
