import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.summary import summarise
from pvc_lightning.ecg.episodes import RHYTHMS, RhythmEpisode
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.io.lead_names import TWELVE_LEADS
from pvc_lightning.report import events, shapes, strips, trends, wording
from pvc_lightning.report.holter import write_report
from tests.browser import browse, needs_chromium

FS = 125
MARKUP = "<img src=x onerror=alert(1)>"
NOTHING = np.empty((0, 2), np.int64)


def labelled(duration_s, repeats=1):
    """A simulated lead, played ``repeats`` times, and its true beats."""
    record, beats = simulate_ecg(duration_s, FS, seed=3)
    signal = record.signal[0].astype(float)
    n_samples = len(signal) * repeats
    lead = Lead("II", FS, n_samples, lambda start, stop: signal[np.arange(start, stop) % len(signal)], 1.0)
    samples = (beats.samples + len(signal) * np.arange(repeats)[:, None]).ravel()
    labels = np.tile(beats.classes, repeats)
    return lead, Detection(samples, labels, (labels[:, None] == list("NSV")) * 1.0, NOTHING, FS, n_samples)


def page(folder, lead, detection, title="a"):
    write_report(folder / "a.html", title, lead, detection, summarise(detection))
    return (folder / "a.html").read_text(encoding="utf-8")


def points(path):
    return np.array(re.findall(r"[ML](\S+) ([\d.]+)", path), float).T


def test_a_day_is_small_and_its_hours_add_up(tmp_path):
    lead, detection = labelled(600, repeats=144)
    html = page(tmp_path, lead, detection)
    assert len(html.encode()) < 1e6
    assert not re.search(r"https?:|src=|href=|<script|\bnan\b", html)
    hours = re.findall(
        r'<th scope="row">\d+:00:00</th><td>1 h</td>.*?%</td>\s+<td>([\d,]+)<', html, re.DOTALL
    )
    assert len(hours) == html.count("<title>From") == 24
    assert sum(int(beats.replace(",", "")) for beats in hours) == len(detection.samples)
    assert (
        html.index("not a diagnosis")
        < html.index(f">{(detection.labels == 'V').sum():,}<")
        < html.index("<h2>")
    )


@pytest.mark.parametrize(
    ("name", "shown"), [("V5", "V5"), ("EXG Channel 1", "EXG Channel 1"), ("Doe", "ECG")]
)
def test_only_the_name_of_a_channel_is_shown(tmp_path, name, shown):
    lead, detection = labelled(10)
    assert f">{shown} · 125 Hz" in page(tmp_path, replace(lead, name=name), detection)


@pytest.mark.parametrize(("repeats", "marked"), [(1, "SV"), (72, "SV"), (2, "")])
def test_without_normal_beats_only_counts_are_told(tmp_path, repeats, marked):
    lead, full = labelled(100, repeats)
    kept = np.isin(full.labels, list(marked))
    beats = full.samples[kept], full.labels[kept], full.probabilities[kept]
    detection = Detection(*beats, NOTHING, FS, full.n_samples, ectopic_only=True)
    count = (detection.labels == "V").sum()
    per_hour = f"{36 * count / repeats:,.0f}/h"
    html = page(tmp_path, lead, detection).partition("<main>")[2]
    lines = "\n".join(wording.describe(summarise(detection)))
    assert f">{count:,}</b>" in html
    assert per_hour in html
    assert (f"V {count:,} ({per_hour})" if count else "V 0") in lines
    for text in (html, lines):
        assert "marks no normal beats" in text
        assert not re.search(r"bpm|of beats|[Cc]ouplet|geminy|No beats|beat grey|None|\bnan\b", text)


def test_a_short_recording_is_shown_whole(tmp_path):
    lead, detection = labelled(30)
    labels = re.findall(r'<text class="[NSV]" [^>]*>([NSV])<', page(tmp_path, lead, detection))
    assert labels == detection.labels.tolist()


@pytest.mark.parametrize(("value", "n_samples"), [(0.0, 1), (0.0, 3000), (np.nan, 3000), (np.nan, 100_000)])
def test_a_recording_without_beats_says_so(tmp_path, value, n_samples):
    none = np.empty(0, np.int64)
    detection = Detection(
        none, none.astype("U1"), np.empty((0, 3)), np.array([[0, n_samples]]), FS, n_samples
    )
    html = page(tmp_path, Lead.from_array(np.full(n_samples, value), FS, mv_per_unit=1.0), detection)
    assert "No beats were found" in html
    assert not re.search(r"\bnan\b|None", html)


@pytest.mark.parametrize(
    ("mv_per_unit", "height_mm", "gain"), [(1e-3, 10, 10), (5e-3, 25, 5), (None, 29.3, None)]
)
def test_a_strip_is_to_scale(mv_per_unit, height_mm, gain):
    """A narrow pulse of 1,000 units at 10 s."""
    times_s = np.arange(20 * 500) / 500
    lead = Lead.from_array(
        700 + 1000 * np.exp(-0.5 * ((times_s - 10) / 0.02) ** 2), 500, mv_per_unit=mv_per_unit
    )
    detection = Detection(
        np.array([5000, 5500]), np.array(["V", "N"]), np.eye(3)[:2], NOTHING, 500, len(times_s)
    )
    (strip,) = strips.draw_events(lead, detection, [events.Event("", "", 10, 10)])
    x, y = points(strip.trace)
    assert strip.beats == [(90, "V"), (115, "N")]
    assert x[y.argmin()] == pytest.approx(90, abs=0.06)
    assert (np.ptp(y), strip.mm_per_mv) == (pytest.approx(height_mm, rel=0.02), gain)


def with_episodes(detection, *episodes_s, rhythms=RHYTHMS):
    episodes = tuple(RhythmEpisode(label, start * FS, stop * FS) for label, start, stop in episodes_s)
    return replace(detection, episodes=episodes, rhythms=rhythms)


def test_episodes_come_first_with_the_onsets_of_the_longest(tmp_path):
    lead, detection = labelled(300)
    episodes = [("AF", 10, 20), ("AF", 30, 70), ("AF", 80, 85), ("AF", 90, 110), ("asystole", 200, 208)]
    detection = with_episodes(detection, *episodes)
    html = page(tmp_path, lead, detection)
    top, episodes, *_ = html.split("<h2>")
    assert re.search(r"atrial fibrillation</dt><dd><b>25.0%", top)
    assert re.findall(r"at (\S+)</span>", episodes) == ["0:00:30", "0:01:30", "0:00:10", "0:03:20"]
    assert "detached electrode" in re.search("Labelled as asystole.*", episodes)[0]
    (strip, *_) = strips.draw_events(lead, detection, events.onset_events(summarise(detection), 1))
    assert strip.episodes == [(60, 120, "AF")]
    assert not re.search(r"(?i)alarm|alert|urgent|\bnan\b|\bNone\b", html.partition("<main>")[2])


def test_a_rhythm_that_is_not_looked_for_is_not_denied(tmp_path):
    lead, detection = labelled(30)
    detection = with_episodes(detection, rhythms=("VT", "asystole"))
    for text in (
        page(tmp_path, lead, detection).partition("<main>")[2],
        "\n".join(wording.describe(summarise(detection))),
    ):
        assert "does not look for atrial fibrillation, ventricular flutter" in text
        assert len(re.findall(r"(?i)\batrial fib|\bAF\b", text)) == 1


@pytest.mark.parametrize("duration_s", [30, 200])
def test_a_recording_that_is_all_fibrillation_is_not_taken_for_a_wrong_lead(tmp_path, duration_s):
    lead, full = labelled(duration_s)
    empty = replace(full, samples=full.samples[:0], labels=full.labels[:0], probabilities=np.empty((0, 3)))
    html = page(tmp_path, lead, with_episodes(empty, ("VF", 0, duration_s)))
    assert "Labelled as ventricular flutter or fibrillation" in html
    assert "Check the lead" not in html


def test_thousands_of_episodes_in_twelve_leads_stay_small(tmp_path):
    lead, detection = labelled(600, repeats=12)
    episodes = [(RHYTHMS[number % 4], 2 * number, 2 * number + 1) for number in range(3600)]
    leads = [replace(lead, name=name) for name in TWELVE_LEADS]
    html = page(tmp_path, leads, with_episodes(detection, *episodes))
    assert html.count("<b>Labelled as") == 12
    assert len(html.encode()) < 1e6


@pytest.mark.parametrize(("duration_s", "shown"), [(10, TWELVE_LEADS), (200, ("II", "V1", "V6"))])
def test_strips_show_the_leads_that_can_be_read(tmp_path, duration_s, shown):
    """Lead I is dead, and all but those that a long recording shows are mostly unreadable."""
    lead, detection = labelled(duration_s)
    leads = [replace(lead, name=name) for name in TWELVE_LEADS]
    leads[0] = Lead.from_array(np.zeros(lead.n_samples), FS, "I", 1.0)
    shares = tuple(0.97 if name in ("I", "II", "V1", "V6") else 0.4 for name in TWELVE_LEADS)
    html = page(tmp_path, leads, replace(detection, readable_shares=shares))
    assert re.findall(r"<b>(\w+)</b>&nbsp;([\d.]+)%", html)[1:3] == [("II", "97.0"), ("III", "40.0")]
    for strip in re.findall(r'<svg class="strip".*?</svg>', html, re.DOTALL):
        assert tuple(re.findall(r'class="name"[^>]*>(\w+)<', strip)) == shown
    assert "of lead II." in html or "Shape 1" not in html


def test_a_lead_that_drops_out_gives_way_in_that_strip():
    lead, detection = labelled(60)
    signal = np.where(np.arange(lead.n_samples) < 30 * FS, lead.read(0, lead.n_samples), np.nan)
    leads = [
        Lead.from_array(signal, FS, "II", 1.0),
        *(replace(lead, name=name) for name in ("I", "V2", "V3")),
    ]
    drawn = strips.draw_events(leads, detection, [events.Event("", "", at_s, at_s) for at_s in (10, 50)])
    assert [[name for _, name in strip.names] for strip in drawn] == [["II", "I", "V2"], ["I", "V2", "V3"]]


def test_a_loud_lead_of_noise_does_not_flatten_the_other():
    lead, detection = labelled(20)
    noise = Lead.from_array(np.random.default_rng(0).normal(0, 9, lead.n_samples), FS, "V1", 1.0)
    event = [events.Event("", "", 10, 10)]
    (both,) = strips.draw_events([noise, lead], replace(detection, readable_shares=(0, 1)), event)
    assert both.mm_per_mv == strips.draw_events(lead, detection, event)[0].mm_per_mv == 10


def test_two_foci_give_two_groups_wherever_their_marks_lie():
    lead, detection = labelled(300)
    signal, samples = lead.read(0, lead.n_samples), detection.samples.copy()
    pvcs = np.flatnonzero(detection.labels == "V")
    for sample in samples[pvcs[::3]]:
        signal[sample - 15 : sample + 55] *= -1
    samples[pvcs[::2]] += 4
    groups = shapes.group_by_shape(Lead.from_array(signal, FS), replace(detection, samples=samples))
    assert [group.beats.tolist() for group in groups] == [
        np.delete(pvcs, np.s_[::3]).tolist(),
        pvcs[::3].tolist(),
    ]


def test_doubtful_calls_come_least_sure_first_and_once_a_strip():
    _, detection = labelled(120)
    for beat, sureness in ((20, 0.7), (21, 0.8), (90, 0.4), (60, 0.95)):
        detection.probabilities[beat] *= sureness
    assert [event.start_s * FS for event in events.doubtful_events(detection)] == pytest.approx(
        detection.samples[[90, 20]]
    )


def test_the_charts_show_rate_burden_and_unreadable_time():
    """60 bpm with every fourth beat a PVC for two hours, an unreadable hour, and one at 120 bpm."""
    samples = np.r_[np.arange(50, 720_000, 100), np.arange(1_080_025, 1_440_000, 50)]
    labels = np.where((np.arange(len(samples)) % 4 == 0) & (samples < 720_000), "V", "N")
    charts = trends.draw_trends(
        Detection(samples, labels, np.empty(0), np.array([[720_000, 1_080_000]]), 100, 1_440_000)
    )

    def value(y, ticks):
        return np.interp(y, *np.array(ticks, float)[::-1].T)

    x, y = points(charts.rate_line)
    assert value(y, charts.rate_ticks) == pytest.approx(np.where(x < trends.WIDTH / 2, 60, 120), abs=0.1)
    assert charts.rate_line.count("M") == 2
    assert [
        value(trends.HEIGHT - bar.ventricular, charts.burden_ticks) for bar in charts.bars
    ] == pytest.approx([25, 25, 0, 0])
    assert sum(width for _, width in charts.unreadable) == pytest.approx(trends.WIDTH / 4)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0, "0 s"),
        (7.2, "7.2 s"),
        (59.99, "1 min"),
        (1805.6, "30 min 6 s"),
        (3599.9, "1 h"),
        (86_460, "24 h 1 min"),
    ],
)
def test_durations(seconds, text):
    assert wording.duration(seconds) == text


# The report allows no script, so a page around it measures it.
PROBE = """<iframe src="a.html" style="width: 400px; height: 600px"></iframe><script>onload = () => {
  const page = frames[0].document, traces = [...page.querySelectorAll(".strip .line")];
  document.title = [page.querySelector("h1").textContent, page.images.length,
    frames[0].performance.getEntriesByType("resource").length,
    page.documentElement.scrollWidth > page.documentElement.clientWidth,
    traces.filter(trace => trace.getBBox().width > 179 && trace.getBBox().height > 5).length].join("|");
}</script>"""


@needs_chromium
def test_in_a_browser(tmp_path):
    lead, detection = labelled(300)
    html = page(tmp_path, replace(lead, name=f"ECG {MARKUP}"), detection, title=MARKUP)
    (tmp_path / "probe.html").write_text(PROBE)
    title = re.search(
        "<title>(.*)</title>", browse(tmp_path / "probe.html", "--allow-file-access-from-files", "--dump-dom")
    )[1]
    n_strips = html.count('class="strip"')
    assert n_strips >= 5
    assert unescape(title).split("|") == [MARKUP, "0", "0", "false", str(n_strips)]
    browse(tmp_path / "a.html", f"--print-to-pdf={tmp_path / 'a.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) <= 4
