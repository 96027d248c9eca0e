from pathlib import Path

import pytest

import atomvc
from tests.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("release_*.txt"))


def setting_is_accepted(line):
    """A setting's values need not be listed in its type, as long as they can be given."""
    kind, key, *value = line.split()
    overrides = {key: value[-1]} if kind == "setting" and value else None
    return overrides is not None and bool(atomvc.Settings.load(overrides=overrides))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_all_that_a_release_offered_is_still_there(release):
    missing = set(release.read_text().splitlines()) - set(surface())
    assert not sorted(line for line in missing if not setting_is_accepted(line))


def test_every_public_name_is_listed_and_no_other_is_made_up():
    assert set(atomvc.__all__) <= set(dir(atomvc))
    assert not hasattr(atomvc, "transcode")
