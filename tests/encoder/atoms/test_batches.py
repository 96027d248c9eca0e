import numpy as np

from atomvc.core.atoms.dictionary import CENTRE, SIDE, pack
from atomvc.core.picture import MARGIN
from atomvc.core.tables import shipped
from atomvc.encoder.atoms.batches import BATCH, correlate_batch, cut_into_slabs, product_of
from atomvc.jit import kernel, new_record
from tests.support.kernels import random_picture


@kernel
def correlate_all(slabs, batch, picture, products):
    correlate_batch(slabs, batch, len(products), picture, 1)
    for member in range(len(products)):
        products[member] = product_of(batch, member)


def test_a_batch_of_products_matches_its_twin():
    random = np.random.default_rng(0)
    bases = np.concatenate(
        [shipped().read("learned")["bases"][::9], np.ones((1, SIDE, SIDE), "i2")]
    )
    picture, batch, count = random_picture(random, 48, 40) >> 2, new_record(BATCH), len(bases)
    members = np.column_stack([range(count), random.integers(0, (20, 24), (count, 2))])
    batch.members[:count], products = members, np.zeros(count, np.int64)
    correlate_all(cut_into_slabs(pack(bases), picture.shape[2]), batch, picture, products)
    under = picture[1, MARGIN - CENTRE :, MARGIN - CENTRE :].astype(np.int64)
    plain = [(bases[basis] * under[y : y + SIDE, x : x + SIDE]).sum() for basis, y, x in members]
    assert products.tolist() == plain
