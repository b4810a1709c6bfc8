"""Seeded division of patients into parts with like shares of each beat class."""

from collections.abc import Sequence

import numpy as np

_SWAPS = 3000


def divide_patients(
    counts: np.ndarray, shares: Sequence[float], seed: int, stratify: bool = True
) -> np.ndarray:
    """Give each patient a part.

    Ectopic beats cluster in a few patients, so a plain draw often leaves a part with almost none. Seeded swaps
    therefore move each part's share of each class towards its share of the patients. scikit-learn's
    StratifiedGroupKFold does so only for equal parts, and does not hold their sizes.

    Args:
        counts: ``(patients, classes)`` beat counts.
        shares: Each part's share of the patients; they sum to 1. A share above 0 gets at least one patient.
        seed: Fixes the result.
        stratify: False leaves the plain draw.

    Returns:
        ``(patients,)`` part numbers.
    """
    rng = np.random.default_rng(seed)
    wanted = np.asarray(shares, float)
    parts = rng.permutation(np.repeat(np.arange(len(wanted)), _sizes(len(counts), wanted)))
    if not stratify or len(counts) < 2:
        return parts
    held = counts / np.maximum(counts.sum(0), 1)
    excess = np.stack([held[parts == part].sum(0) - share * held.sum(0) for part, share in enumerate(wanted)])
    for one, other in rng.integers(len(counts), size=(_SWAPS, 2)):
        pair = parts[[one, other]]
        change = held[other] - held[one]
        after = excess[pair] + (change, -change)
        if pair[0] != pair[1] and np.square(after).sum() < np.square(excess[pair]).sum():
            excess[pair] = after
            parts[[one, other]] = pair[::-1]
    return parts


def _sizes(n_patients: int, shares: np.ndarray) -> np.ndarray:
    sizes = (shares > 0).astype(int)
    if sizes.sum() > n_patients:
        raise ValueError(f"{n_patients} patients cannot fill {sizes.sum()} parts")
    for _ in range(n_patients - sizes.sum()):
        sizes[np.argmax(shares * n_patients - sizes)] += 1
    return sizes
