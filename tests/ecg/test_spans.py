import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.ecg.spans import find_spans, merge_spans, samples_before, span_samples, within_spans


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
