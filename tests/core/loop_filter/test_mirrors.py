import numpy as np
import pytest

from atomvc.core.loop_filter.mirrors import load_networks, mean_output
from atomvc.core.loop_filter.network import load_layers, run
from atomvc.core.tables import shipped

LUMA_INPUTS, LUMA_OUTPUTS = (0, 6, 12, 16, 24), (0,)
MIRRORS = (1, 1), (1, -1), (-1, 1), (-1, -1)


def mirrored(planes, firsts, down, across):
    turned = planes[::down, ::across].copy()
    for first in firsts:
        order = first + np.arange(4).reshape(2, 2)[::down, ::across].ravel()
        turned[..., first : first + 4] = turned[..., order]
    return turned


@pytest.fixture
def features():
    inside = np.random.default_rng(0).integers(-300, 300, (12, 20, 32), np.int16)
    return np.pad(inside, ((1, 1), (1, 1), (0, 0)))


@pytest.mark.parametrize("name", ["light_filter", "full_filter", "key_filter"])
def test_mirrored_weights_do_what_mirrored_pictures_would(name, features):
    table = shipped().read(name)
    layers = load_layers(table)
    outputs = [
        mirrored(run(layers, mirrored(features, LUMA_INPUTS, *mirror)), LUMA_OUTPUTS, *mirror)
        for mirror in MIRRORS
    ]
    found = mean_output(load_networks(table, True), features)
    assert np.array_equal(found, np.sum(outputs, axis=0) + 2 >> 2)
    assert not np.array_equal(found, outputs[0])


def test_without_mirrors_the_network_is_the_table_s_own(features):
    table = shipped().read("full_filter")
    found = mean_output(load_networks(table, False), features)
    assert np.array_equal(found, run(load_layers(table), features))


def test_a_filter_that_is_not_yet_trained_has_no_network():
    assert load_networks({}, True) == []
