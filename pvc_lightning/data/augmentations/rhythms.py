"""Random timetables of beats, for the rhythms that public databases hold too few patients of.

The ranges of the random rates and probabilities stand where they are drawn. The order of the draws is fixed, since a
stored run must resume with the same batches. A ``base_s`` is a rhythm's own mean RR interval.
"""

from dataclasses import dataclass, replace
from enum import Enum, IntEnum

import numpy as np

from pvc_lightning.compat.keywords import formerly
from pvc_lightning.data.augmentations.basic import log_uniform, wander

# The ventricles are refractory for this long, which is 240 bpm.
_SHORTEST_RR_S = 0.25
_LONGEST_RUN_BEATS = 90
# A rhythm that sets in later has this many sinus beats before it. In training, they are RhythmNet's beats at rest.
LEAD_IN_BEATS = 22


class Origin(IntEnum):
    """Where an event starts."""

    SINUS = 0
    ATRIUM = 1
    VENTRICLE = 2
    FIBRILLATION = 3  # a beat conducted from fibrillating atria
    BLOCKED = 4  # a sinus P wave that no QRS follows
    FLUTTER = 5  # a beat conducted from fluttering atria


class _Kind(Enum):
    """Underlying rhythms, with how often each is drawn."""

    SINUS = 0.57
    FIBRILLATION = 0.17
    FLUTTER = 0.04
    SICK_SINUS = 0.13
    BLOCK = 0.09


@formerly("hastes", now="rate_factors")
@dataclass(frozen=True, eq=False)
class Rhythm:
    """Events, of which the beats are in time order.

    Attributes:
        times_s: ``(events,)`` when each QRS comes, or would have come.
        origins: ``(events,)`` of ``Origin``.
        rate_factors: ``(events,)`` how many times shorter than at rest each beat's waves are, apart from its QRS.
            None leaves every beat as it is at rest.
    """

    times_s: np.ndarray
    origins: np.ndarray
    rate_factors: np.ndarray | None = None

    def then(self, later: "Rhythm") -> "Rhythm":
        """This rhythm, and then that one."""
        factors = [
            np.ones(len(each.origins)) if each.rate_factors is None else each.rate_factors
            for each in (self, later)
        ]
        return Rhythm(
            np.concatenate([self.times_s, later.times_s + self.times_s[-1]]),
            np.concatenate([self.origins, later.origins]),
            None if self.rate_factors is later.rate_factors is None else np.concatenate(factors),
        )


@dataclass(frozen=True)
class _Focus:
    """An ectopic focus.

    Attributes:
        firing_probability: The probability that it fires after a sinus beat.
        run: The mean number of its beats in a row.
        coupling_s: The interval before its first beat.
        jitter: The standard deviation of the logarithm of its intervals.
    """

    firing_probability: float
    run: float
    coupling_s: float
    jitter: float

    def fire(self, rng: np.random.Generator, latest_s: float) -> list[float]:
        """The intervals of one run, whose first beat comes after at most about ``latest_s``."""
        beats = min(rng.geometric(1 / self.run), _LONGEST_RUN_BEATS)
        intervals = min(self.coupling_s, latest_s) * np.exp(self.jitter * rng.standard_normal(beats))
        intervals[1:] *= rng.uniform(0.6, 1.05)
        return np.maximum(intervals, _SHORTEST_RR_S + 0.02).tolist()


def draw_rhythm(rng: np.random.Generator, usual_rr_s: float, beats: int) -> Rhythm:
    """Draw one episode, or two, of at least ``beats`` in all, for a heart that beat ``usual_rr_s`` apart."""
    if rng.random() < 0.75:
        return _draw_episode(rng, usual_rr_s, beats)
    share = int(rng.integers(beats)) + 1
    first, second = (_draw_episode(rng, usual_rr_s, count) for count in (share, beats + 1 - share))
    return first.then(second)


def draw_sustained_rhythm(rng: np.random.Generator, usual_rr_s: float, beats: int) -> Rhythm:
    """Draw a rhythm of at least ``beats`` in which the rate changes for long, abruptly or smoothly.

    That is a ventricular or atrial tachycardia or a fibrillation, which starts with a premature beat; or a sinus
    rhythm in exercise or deep breathing, which has none however fast it gets.
    """
    kinds = {_draw_tachycardia: 0.36, _draw_paroxysm: 0.16, _draw_exercise: 0.33, _draw_deep_breathing: 0.15}
    draw = list(kinds)[rng.choice(len(kinds), p=list(kinds.values()))]
    return draw(rng, usual_rr_s, max(beats, LEAD_IN_BEATS + 2))


def _draw_tachycardia(rng: np.random.Generator, usual_rr_s: float, beats: int) -> Rhythm:
    """A ventricular or atrial tachycardia within a sinus rhythm."""
    is_ventricular = rng.random() < 0.7
    # Without its onset, an atrial tachycardia cannot be told from a sinus one.
    is_under_way = is_ventricular and rng.random() < 0.55
    earliest_onset = LEAD_IN_BEATS if is_ventricular else LEAD_IN_BEATS + 6
    onset = LEAD_IN_BEATS if is_under_way else int(rng.integers(earliest_onset, beats + 7))
    length = beats if rng.random() < 0.55 else int(rng.integers(4, beats))
    # Most runs are over 100 bpm, and every run is faster than the sinus rhythm.
    longest_s = min(0.6 if rng.random() < 0.85 else 0.9, (0.9 if is_ventricular else 0.75) * usual_rr_s)
    rr_s = log_uniform(rng, min(0.28, longest_s), longest_s)
    scatter = log_uniform(rng, 0.002, 0.05) * rng.standard_normal(length)
    intervals_s = rr_s * np.exp(scatter + log_uniform(rng, 0.003, 0.06) * wander(rng, length, 25))
    # The first beat is premature.
    intervals_s[0] = rng.uniform(rr_s, max(rr_s, 0.8 * usual_rr_s))
    run = Rhythm(
        np.cumsum(np.maximum(intervals_s, _SHORTEST_RR_S)),
        np.full(length, Origin.VENTRICLE if is_ventricular else Origin.ATRIUM),
        np.full(length, max(usual_rr_s / rr_s, 1) ** rng.uniform(0, 0.7)),
    )
    return _within_sinus_rhythm(rng, run, usual_rr_s, onset, beats - onset - length)


def _draw_paroxysm(rng: np.random.Generator, usual_rr_s: float, beats: int) -> Rhythm:
    """An episode of atrial fibrillation within a sinus rhythm."""
    onset = LEAD_IN_BEATS if rng.random() < 0.4 else int(rng.integers(LEAD_IN_BEATS, beats))
    length, base_s = int(rng.integers(20, 2 * beats)), max(usual_rr_s * log_uniform(rng, 0.5, 1.05), 0.36)
    intervals_s = _undisturbed_intervals_s(rng, _Kind.FIBRILLATION, base_s, min(length, beats))
    run = _add_ectopy(rng, _Kind.FIBRILLATION, intervals_s, base_s)
    run = replace(
        run, rate_factors=np.full(len(run.origins), max(usual_rr_s / base_s, 1) ** rng.uniform(0, 0.6))
    )
    return _within_sinus_rhythm(rng, run, usual_rr_s, onset, beats - onset - length)


def _within_sinus_rhythm(
    rng: np.random.Generator, run: Rhythm, usual_rr_s: float, before: int, after: int
) -> Rhythm:
    """The run, with that many sinus beats before and after it."""
    first, last = (
        _sinus_rhythm(rng, _undisturbed_intervals_s(rng, _Kind.SINUS, usual_rr_s, max(count, 1)), usual_rr_s)
        for count in (before, after)
    )
    return first.then(run).then(last)


def _draw_exercise(rng: np.random.Generator, usual_rr_s: float, beats: int) -> Rhythm:
    """A sinus rhythm that speeds up after the lead-in. The effort runs from 0 at rest to 1 at the fastest rate."""
    log_fastest_rr = np.log(log_uniform(rng, 0.28, 0.58) / max(usual_rr_s, 0.6))
    period = log_uniform(rng, 8, 200)
    # It can be as steady as any tachycardia, or steadiness alone would pass for a ventricular one.
    effort = np.clip(
        rng.uniform(0.7, 1.05) + log_uniform(rng, 0.003, 0.6) * wander(rng, beats, period), 0, 1.1
    )
    # The rest may lie minutes back, so mostly the rate jumps at the end of the lead-in.
    rise = 1 if rng.random() < 0.6 else log_uniform(rng, 6, 80)
    effort *= np.clip((np.arange(beats) - LEAD_IN_BEATS + 1) / rise, 0, 1)
    if rng.random() < 0.2:
        # The patient stops, and recovers.
        effort *= np.exp(-np.maximum(np.arange(beats) - rng.integers(beats), 0) / log_uniform(rng, 5, 60))
    base_s = usual_rr_s * np.exp(log_fastest_rr * effort)
    # The faster the sinus node, the steadier.
    variation = _undisturbed_intervals_s(rng, _Kind.SINUS, 1, beats) ** (
        (1 - 0.999 * np.minimum(effort, 1)) ** rng.uniform(0.3, 1.5)
    )
    rhythm = _sinus_rhythm(rng, base_s * variation, float(np.median(base_s)))
    at_events_s = np.interp(rhythm.times_s, np.cumsum(base_s * variation), base_s)
    return Rhythm(rhythm.times_s, rhythm.origins, (usual_rr_s / at_events_s) ** rng.uniform(0.1, 0.75))


def _draw_deep_breathing(rng: np.random.Generator, usual_rr_s: float, beats: int) -> Rhythm:
    """A marked sinus arrhythmia. ``depth`` is its swing in log RR, and the heart slows for a share of each breath."""
    # The heart speeds up over several beats, by at most a sixth at each, and may slow down within one.
    depth, slowing = rng.uniform(0.1, 0.4), rng.uniform(0.02, 0.5)
    beats_a_breath = max(12 * depth / (1 - slowing), 3) * log_uniform(rng, 1, 2.5)
    phase = np.cumsum(np.exp(rng.uniform(0, 0.2) * wander(rng, beats, 6)) / beats_a_breath) % 1
    swing = np.interp(phase, [0, slowing, 1], [-1, 1, -1])
    swing += rng.uniform(0, 1) ** 2 * (np.sin(np.pi / 2 * swing) - swing)
    swing *= np.clip(1 + rng.uniform(0, 0.6) * wander(rng, beats, 14), 0, 1.2)
    scatter = log_uniform(rng, 0.004, 0.03) * rng.standard_normal(beats)
    base_s = max(usual_rr_s, 0.65) * log_uniform(rng, 0.9, 1.25)
    return _sinus_rhythm(rng, base_s * np.exp(depth * swing + scatter), base_s, ectopy=0.25)


def _sinus_rhythm(
    rng: np.random.Generator, intervals_s: np.ndarray, base_s: float, ectopy: float = 0.5
) -> Rhythm:
    """A sinus rhythm with those intervals, which has ectopic foci with the probability ``ectopy``."""
    if rng.random() >= ectopy:
        return Rhythm(
            np.cumsum(np.maximum(intervals_s, _SHORTEST_RR_S)), np.full(len(intervals_s), Origin.SINUS)
        )
    return _add_ectopy(rng, _Kind.SINUS, intervals_s, base_s)


def _draw_episode(rng: np.random.Generator, usual_rr_s: float, beats: int) -> Rhythm:
    """One underlying rhythm of a random kind, with its ectopic beats."""
    kind = list(_Kind)[rng.choice(len(_Kind), p=[kind.value for kind in _Kind])]
    base_s = rng.uniform(1.2, 2.2) if kind is _Kind.SICK_SINUS else usual_rr_s * log_uniform(rng, 0.85, 1.3)
    return _add_ectopy(rng, kind, _undisturbed_intervals_s(rng, kind, base_s, beats), base_s)


def _add_ectopy(rng: np.random.Generator, kind: _Kind, intervals_s: np.ndarray, base_s: float) -> Rhythm:
    """Let ectopic foci fire, and beats be blocked, in a rhythm with those intervals."""
    undisturbed_s, beats = np.maximum(intervals_s, _SHORTEST_RR_S), len(intervals_s)
    atrial, ventricular = _draw_atrial_focus(rng, kind, base_s), _draw_ventricular_focus(rng, kind, base_s)
    usual = {_Kind.FIBRILLATION: Origin.FIBRILLATION, _Kind.FLUTTER: Origin.FLUTTER}.get(kind, Origin.SINUS)
    blocked = np.zeros(beats, bool)
    if kind is _Kind.BLOCK:
        blocked = wander(rng, beats, rng.choice([1, 20])) > rng.uniform(0, 1.5)
    # A lone PVC mostly has a compensatory pause. In a slow rhythm it may instead be interpolated, with no pause.
    compensates, interpolates = rng.random() < 0.8, rng.random() < 0.2 and base_s > 0.7

    events: list[tuple[float, Origin]] = []
    now_s, n_beats = 0.0, 0
    for rr_s, is_blocked, draw in zip(undisturbed_s.tolist(), blocked, rng.random(beats), strict=True):
        # Each cycle has the intervals of any early beats, and then the pause before the next usual beat.
        early, origin, pause_s = [], usual, rr_s
        if draw < ventricular.firing_probability:
            early, origin = ventricular.fire(rng, (0.56 if interpolates else 0.98) * rr_s), Origin.VENTRICLE
            if len(early) == 1 and interpolates and rr_s - early[0] > 0.32:
                pause_s = rng.uniform(0.99, 1.12) * rr_s - early[0]
            elif len(early) == 1 and compensates and usual is Origin.SINUS:
                # The sinus node fires on time, into ventricles that are busy.
                events.append((now_s + rr_s, Origin.BLOCKED))
                pause_s = max(2 * rr_s - early[0], _SHORTEST_RR_S)
            else:
                pause_s = rng.uniform(0.95, 1.5) * rr_s
        elif 1 - draw < atrial.firing_probability:
            early, origin = atrial.fire(rng, 0.87 * rr_s), Origin.ATRIUM
            pause_s = rng.uniform(0.97, 1.35) * rr_s
        elif is_blocked:
            events.append((now_s + rr_s, Origin.BLOCKED))
            pause_s = 2 * rr_s
        for interval_s, source in [*((interval_s, origin) for interval_s in early), (pause_s, usual)]:
            now_s += interval_s
            events.append((now_s, source))
        n_beats += len(early) + 1
        if n_beats >= beats:
            break
    times_s, origins = np.array(events).T
    return Rhythm(times_s, origins.astype(np.int64))


def _undisturbed_intervals_s(rng: np.random.Generator, kind: _Kind, base_s: float, beats: int) -> np.ndarray:
    """The RR intervals, were there no ectopic beats."""
    drifting_s = base_s * np.exp(log_uniform(rng, 0.01, 0.15) * wander(rng, beats, log_uniform(rng, 6, 50)))
    scatter = rng.standard_normal(beats)
    if kind is _Kind.SICK_SINUS:
        return drifting_s * np.exp(rng.uniform(0.02, 0.18) * scatter)
    if kind is _Kind.FIBRILLATION:
        skewed = scatter + rng.uniform(0, 0.2) * (scatter**2 - 1)
        return drifting_s * np.exp(rng.uniform(0.1, 0.3) * skewed - 0.1)
    if kind is _Kind.FLUTTER:
        # Each interval is a whole number of flutter cycles: a block of 2:1 or more.
        cycle_s = rng.uniform(0.18, 0.26)
        cycles = np.maximum(np.rint(0.8 * drifting_s / cycle_s + rng.uniform(0.3, 1.1) * scatter), 2)
        return cycle_s * (cycles + rng.normal(0, 0.12, beats))
    phase = np.cumsum(2 * np.pi / rng.uniform(3.5, 9) * rng.uniform(0.7, 1.3, beats))
    breathing = log_uniform(rng, 0.01, 0.16) * np.sin(phase) * (1 + 0.4 * wander(rng, beats, 8))
    return drifting_s * np.exp(breathing + log_uniform(rng, 0.004, 0.025) * scatter)


def _draw_atrial_focus(rng: np.random.Generator, kind: _Kind, base_s: float) -> _Focus:
    jitter = log_uniform(rng, 0.015, 0.08)
    if kind is _Kind.SICK_SINUS:
        # Frequent atrial runs between slow sinus beats: the tachycardia-bradycardia syndrome.
        firing_probability = rng.uniform(0.3, 1) * (rng.random() < 0.8)
        return _Focus(
            firing_probability, log_uniform(rng, 1, 8), rng.uniform(0.55, min(1.0, 0.65 * base_s)), jitter
        )
    run = rng.choice([1, 1.2, 3, 8, 30], p=[0.35, 0.25, 0.13, 0.13, 0.14])
    # A focus with long runs fires less often.
    firing_probability = log_uniform(rng, 0.02, 1.2) / run**0.6
    is_active = kind is _Kind.SINUS and rng.random() < 0.55
    coupling_s = min(base_s, 1.2) * rng.uniform(0.5, 0.85 if run < 2 else 0.78)
    return _Focus(firing_probability if is_active else 0, run, coupling_s, jitter)


def _draw_ventricular_focus(rng: np.random.Generator, kind: _Kind, base_s: float) -> _Focus:
    run = rng.choice([1, 1.3, 3, 12], p=[0.6, 0.22, 0.1, 0.08])
    is_active = rng.random() < (0.25 if kind is _Kind.SICK_SINUS else 0.55)
    coupling_s = min(base_s, 1.2) * rng.uniform(0.48, 0.97)
    firing_probability = log_uniform(rng, 0.015, 0.9) / run**0.8
    return _Focus(
        firing_probability if is_active else 0, run, coupling_s, jitter=log_uniform(rng, 0.015, 0.07)
    )
