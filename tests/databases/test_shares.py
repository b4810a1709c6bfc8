import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.databases.shares import divide_patients


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(2, 60), st.floats(0.01, 0.99), st.integers(0, 99))
def test_parts_have_their_sizes_and_are_never_empty(n_patients, share, seed):
    counts = np.random.default_rng(seed).integers(0, 100, (n_patients, 3))
    parts = divide_patients(counts, [1 - share, share], seed)
    assert 0 < parts.sum() < n_patients
    assert abs(parts.sum() - share * n_patients) < 1


def test_clustered_beats_are_shared_out_where_a_plain_draw_fails():
    counts = np.zeros((40, 1))
    counts[:4] = 500
    held = {
        stratify: {
            counts[divide_patients(counts, [0.75, 0.25], seed, stratify) == 1].sum() for seed in range(6)
        }
        for stratify in (True, False)
    }
    assert held[True] == {500}
    assert len(held[False]) > 1
