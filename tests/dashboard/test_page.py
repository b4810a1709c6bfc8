import csv
import json
import re
from html import unescape
from urllib.parse import unquote

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from pvc_lightning.callbacks import Publisher
from pvc_lightning.dashboard._labels import name_experiment, tags_of
from pvc_lightning.dashboard._page import write_page
from pvc_lightning.runs.run_folder import RunFolder
from tests.browser import browse, needs_chromium

MARKUP = '</style><img src=x onerror="alert(1)">'
METRICS = "epoch,step,train/loss,val/loss,val/V/f1\n0,5,0.9,nan,0.5\n1,10,0.4,0.3,0.875\n2,15,0.2,0.4,0.75\n"


@pytest.fixture
def run(tmp_path):
    """Three epochs, and a gallery of a red and a blue half that was drawn after the last."""
    (tmp_path / "metrics.csv").write_text(METRICS)
    figure = Figure((2, 1), facecolor="red")
    figure.add_axes((0.5, 0, 0.5, 1), facecolor="blue", xticks=[], yticks=[])
    rows = [["patient", "label", "probability"], [MARKUP, "V", np.float32(0.5)], ["mitdb/100", "S", np.nan]]
    for epoch in (1, 2):
        publisher = Publisher(tmp_path / "figures/val", "val", epoch, 0, [], "mistakes", pdf=epoch == 2)
        publisher.gallery("mistakes", figure, rows, [(0, 0, 0.5, 1), (0.5, 0, 1, 1)], caption=MARKUP)
    return RunFolder(tmp_path)


def test_each_row_gets_its_own_part_of_the_figure(run):
    folder = run.figures / "val"
    with (folder / "mistakes-0002.csv").open() as file:
        pictures = [folder / row["picture"] for row in csv.DictReader(file)]
    colours = []
    for picture in pictures:
        with Image.open(picture) as image:
            colours.append(image.convert("RGB").getpixel((50, 50)))
    assert colours == [(255, 0, 0), (0, 0, 255)]
    assert [path.name for path in folder.glob("*.pdf")] == ["mistakes-0002.pdf"]
    assert (folder / "mistakes-0002.pdf").read_bytes().startswith(b"%PDF")


def test_the_page_has_the_best_scores_and_the_latest_drawing_and_only_local_files(run):
    html = write_page(run, best_epoch=1).read_text()
    assert re.search(r">V</th>\s*<td[^>]*>87.5\b", html)
    assert "of the kept checkpoint, from epoch 1" in html
    links = [unquote(link) for link in re.findall(r'(?:href|srcset)="(?!#|data:)([^" ]+)', html)]
    assert all((run.path / link).is_file() for link in links)
    assert {re.search(r"-000(\d)", link)[1] for link in links if "mistakes" in link} == {"2"}
    assert not re.search(r"<script|onerror=\"|url\(|@import|nan", html)


def test_the_page_has_a_results_files_intervals_and_a_variant_has_its_own(run):
    results = {"format_version": 1, "name": "vgg", "scored": {"test": "Beats"}}
    results["test"] = {"mitdb": {"V": {"f1": 0.9, "se": None, "tp": 1200}}}
    run.results.write_text(json.dumps(results))
    intervals = {"intervals": {"mitdb": {"V": {"f1": [0.712, 0.955], "se": None}}}}
    (run.path / "results-abc.json").write_text(json.dumps(results | intervals))
    released, variant = write_page(run).read_text(), write_page(run, "abc")
    assert ("1,200" in released, "interval" in released) == (True, False)
    assert (variant.name, "71.2–95.5" in variant.read_text()) == ("index-abc.html", True)
    assert "mistakes-0002" not in variant.read_text()


# The page has no script, so a page around it chooses a label and measures it.
PROBE = """<iframe src="index.html" style="width: 400px; height: 600px"></iframe><script>onload = () => {
  const page = frames[0].document, [, label] = page.querySelectorAll("select");
  const shown = () => [...page.querySelectorAll("#val-mistakes tbody tr")]
    .filter(row => row.checkVisibility()).map(row => row.cells[0].textContent).join();
  const all = shown();
  label.selectedIndex = [...label.options].findIndex(option => option.text == "S");
  document.title = [all, shown(), [...page.images].filter(image => image.naturalWidth).length,
    page.documentElement.scrollWidth > page.documentElement.clientWidth].join("|");
}</script>"""


@needs_chromium
def test_a_table_filters_in_a_browser(run):
    write_page(run)
    (probe := run.path / "probe.html").write_text(PROBE)
    dom = browse(probe, "--allow-file-access-from-files", "--dump-dom")
    measured = unescape(re.search("<title>(.*)</title>", dom)[1]).split("|")
    assert measured == [f"{MARKUP},mitdb/100", "mitdb/100", "2", "false"]


def test_only_seeds_and_folds_share_an_experiment_and_tags_name_the_databases():
    def config(seed=0, lr=0.1, devices=1):
        split = {"init_args": {"train": ["mitdb:ds1", "/data/own"], "test": "mitdb:ds2", "fold": seed}}
        settings = {
            "model": {"lr": lr},
            "data": {"init_args": {"split": split}},
            "trainer": {"devices": devices},
        }
        return {"name": "vgg", "seed_everything": seed, **settings}

    name = name_experiment(config(), "lr=0.1,seed=0")
    assert name.startswith("vgg lr=0.1 (")
    assert name == name_experiment(config(seed=1, devices=2), "lr=0.1,seed=1")
    assert name_experiment(config()) != name_experiment(config(lr=0.2))
    assert tags_of(config()) == ["mitdb", "own"]
