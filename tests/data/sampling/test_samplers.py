from collections import Counter

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.data.sampling.samplers import BucketSampler, Shard, StepSampler

cases = given(
    st.lists(st.integers(1, 60), min_size=1, max_size=4).map(
        lambda sizes: np.random.default_rng(0).permutation(np.repeat(np.arange(len(sizes)), sizes))
    ),
    st.integers(1, 80),
    st.integers(1, 7),
)
quick = settings(derandomize=True, deadline=None, max_examples=80)


def dealt(lengths, batch_size, world_size, shuffle):
    samplers = [
        BucketSampler(lengths, batch_size, Shard(rank, world_size), 3, shuffle) for rank in range(world_size)
    ]
    ranks = [list(sampler) for sampler in samplers]
    assert {len(batches) for batches in ranks} == {len(sampler) for sampler in samplers} == {len(ranks[0])}
    batches = [batch.tolist() for step in zip(*ranks, strict=True) for batch in step]
    assert all(len(set(lengths[batch])) <= 1 and len(batch) <= batch_size for batch in batches)
    return batches


def listed(sampler, epoch):
    sampler.set_epoch(epoch)
    return [list(batch) for batch in sampler]


@quick
@cases
def test_evaluation_gives_each_item_once_in_the_same_batches_on_any_ranks(lengths, batch_size, world_size):
    batches = [batch for batch in dealt(lengths, batch_size, world_size, False) if batch]
    assert sorted(item for batch in batches for item in batch) == list(range(len(lengths)))
    assert batches == dealt(lengths, batch_size, 1, False)


@quick
@cases
def test_training_gives_every_item_and_repeats_only_to_even_out_the_ranks(lengths, batch_size, world_size):
    batches = dealt(lengths, batch_size, world_size, True)
    assert all(batches)
    distinct = set(map(tuple, batches))
    assert Counter(item for batch in distinct for item in batch) == Counter(range(len(lengths)))
    assert len(batches) - len(distinct) < world_size


def test_order_follows_seed_and_epoch_and_interleaves_lengths():
    lengths = np.repeat([52, 150], 100)
    one, same, other = (BucketSampler(lengths, 10, Shard(), seed, True) for seed in (0, 0, 1))
    assert listed(one, 1) != listed(one, 0) == listed(same, 0) != listed(other, 0)
    assert np.count_nonzero(np.diff([lengths[batch[0]] for batch in one])) > 3


def test_a_resumed_sampler_goes_on_where_it_stopped():
    for make in (
        lambda: BucketSampler(np.zeros(50), 5, Shard(1, 2), 0, True),
        lambda: StepSampler(9, Shard(1, 2), 0),
    ):
        resumed = make()
        resumed.resume(epoch=2, steps_done=3)
        assert len(resumed) == 5
        assert listed(resumed, 2) == listed(make(), 2)[3:]
        assert listed(resumed, 3) == listed(make(), 3)


def test_a_bucket_leaves_no_remnant():
    assert [len(batch) for batch in BucketSampler(np.zeros(101), 100, Shard(), 0, False)] == [51, 50]
