import random

import pytest

from atomvc.link import sender
from atomvc.link.packets import SERIALS


@pytest.fixture(autouse=True)
def seeded_serials(monkeypatch):
    """The first stream wraps at once."""
    chance = random.Random(0)
    serials = iter([SERIALS - 9, *(chance.randrange(SERIALS) for _ in range(20))])
    monkeypatch.setattr(sender.secrets, "randbelow", lambda _: next(serials))
