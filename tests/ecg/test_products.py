import numpy as np
import pytest

from pvc_lightning.ecg._products import multiply


@pytest.mark.parametrize("n_rows", [0, 3, 1000])
def test_a_product_in_blocks_is_numpys(n_rows):
    rng = np.random.default_rng(0)
    rows, matrix = rng.normal(size=(n_rows, 90))[:, :80], rng.normal(size=(80, 28))
    np.testing.assert_allclose(multiply(rows, matrix), rows @ matrix, atol=1e-12)
