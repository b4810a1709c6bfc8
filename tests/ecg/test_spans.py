import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.ecg.spans import (
    find_spans,
    intersect_spans,
    merge_spans,
    samples_before,
    span_samples,
    subtract_spans,
    within_spans,
)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=6))
def test_spans_agree_with_a_mask(pairs):
    mask = np.zeros(40, bool)
    for start, stop in pairs:
        mask[start:stop] = True
    spans = merge_spans(np.array(pairs, np.int64).reshape(-1, 2))
    assert spans.tolist() == find_spans(mask).tolist()
    assert span_samples(spans).tolist() == np.flatnonzero(mask).tolist()
    assert within_spans(spans, np.arange(40)).tolist() == mask.tolist()
    assert samples_before(spans, np.flatnonzero(~mask)).tolist() == np.cumsum(mask)[~mask].tolist()


def test_spans_join_across_a_small_gap():
    assert merge_spans(np.array([[20, 22], [0, 3], [5, 9]]), gap=2).tolist() == [[0, 9], [20, 22]]


def test_intersection_and_difference_agree_with_masks():
    rng = np.random.default_rng(0)
    for _ in range(200):
        first, second = rng.random((2, 12)) < rng.random((2, 1)) ** 2
        assert (
            intersect_spans(find_spans(first), find_spans(second)).tolist()
            == find_spans(first & second).tolist()
        )
        assert (
            subtract_spans(find_spans(first), find_spans(second)).tolist()
            == find_spans(first & ~second).tolist()
        )
