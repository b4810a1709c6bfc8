"""What a picture shows must be comparable between its rows, and must not hide why it is empty."""

from dataclasses import replace

import numpy as np
import pytest

from pvc_lightning.ecg.strip import Strip
from pvc_lightning.explanation._beat_map import BeatMap, MapScale
from pvc_lightning.explanation._shares import explain_beat
from pvc_lightning.plots._explanations import BeatRow, plot_beat_rows
from pvc_lightning.plots.strips import Panel, plot_panels
from tests.explanation.drawn_ecg import in_sinus_rhythm, seen

UNSIGNED = MapScale("no unit", is_signed=False)


def row(size, weight, scale):
    ecg = in_sinus_rhythm("V", [0.6, 1.0])
    ecg = replace(ecg, signal=size * ecg.signal, mv_per_unit=np.ones(2))
    beat_map = BeatMap("Method", scale, np.full((2, 5), weight), np.linspace(-300, 400, 5))
    return BeatRow("A beat", explain_beat(seen(ecg, 8, lambda *_: -size), "S"), [beat_map])


def words_in(figure):
    texts = [*figure.texts, *(text for axes in figure.axes for text in axes.texts)]
    return " ".join(text.get_text().replace("\n", " ") for text in texts)


def test_rows_share_their_scales():
    figure, _ = plot_beat_rows("", [row(1, 2.0, MapScale()), row(0.1, 0.02, MapScale())])
    shares, strips, beats = (figure.axes[column::3] for column in range(3))
    assert shares[0].get_xlim() == shares[1].get_xlim()
    large, small = (np.ptp(axes.lines[0].get_ydata()) for axes in strips)
    assert small == pytest.approx(large / 10)
    strong, faint = (1 - axes.images[0].get_array().min() for axes in beats)
    assert faint < strong / 20
    assert [words_in(figure).count(words) for words in ("1 mV", "+2 −2", "nearly blank")] == [2, 2, 1]


def test_a_method_without_sign_has_no_negative_colours_and_says_why_it_is_blank():
    figure, _ = plot_beat_rows("", [row(1, 2.0, UNSIGNED), row(1, 0.0, UNSIGNED)])
    red, _, blue, _ = figure.axes[2].images[1].get_array().T
    assert (red >= blue - 0.01).all()
    assert words_in(figure).count("cannot show what is against") == 1


def test_panels_without_shares_share_their_scales_too():
    wave = np.sin(np.arange(50) / 5)[None]
    panels = [
        Panel(Strip(size * wave, ("II",), 250, unit="mV"), "A beat", "Method", size * wave)
        for size in (2, 0.1)
    ]
    figure = plot_panels("Title", panels, columns=2)
    large, small = (np.ptp(axes.lines[0].get_ydata()) for axes in figure.axes)
    assert small == pytest.approx(large / 20)
    assert words_in(figure).count("nearly blank") == 1
