"""Known signals for the tests of formats, and what those tests share."""

import warnings
from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.recording import open_recording

FS, N = 250, 2500
V1, II = simulate_ecg(N / FS, FS, ("V1", "II"))[0].signal.astype(float).round(3)
_PHASE = np.arange(N) / FS % 0.8
# A steep rise, and a dicrotic wave on the way down.
PULSE = (np.exp(-(((_PHASE - 0.25) / 0.09) ** 2)) + 0.4 * np.exp(-(((_PHASE - 0.5) / 0.12) ** 2))).round(3)
EEG = np.convolve(np.random.default_rng(0).normal(0, 0.01, N), np.hanning(9), "same").round(4)


def check(lead, name, samples, fs=FS, atol=1e-6):
    """The lead, read in pieces, is ``samples``: in mV if it has a unit."""
    assert (lead.name, lead.fs, lead.n_samples) == (name, fs, len(samples))
    values = np.r_[lead.read(0, 333), lead.read(333, 333), lead.read(333, len(samples) + 9)]
    np.testing.assert_allclose(values * (lead.mv_per_unit or 1), samples, atol=atol)


def check_damage(path, reach, examples=60, alphabet=None, opened=None):
    """Whatever changes within the first ``reach`` bytes or is cut off, the result is a lead or an InputError."""
    whole = path.read_bytes()
    damage = st.sampled_from(alphabet) if alphabet else st.binary(min_size=1, max_size=4)

    @settings(derandomize=True, deadline=None, max_examples=examples, database=None)
    @given(
        st.lists(st.tuples(st.integers(0, reach), damage), max_size=3), st.none() | st.integers(0, len(whole))
    )
    def read_or_refuse(edits, length):
        content = bytearray(whole[:length])
        for at, new in edits:
            content[at : at + len(new)] = new
        path.write_bytes(content)
        with warnings.catch_warnings(action="ignore", category=InputWarning), suppress(InputError):
            lead = open_recording(opened or path)
            assert len(lead.read(0, lead.n_samples)) == lead.n_samples

    read_or_refuse()
