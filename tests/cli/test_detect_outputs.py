"""Labelling again loses nothing, and leaves a recording's outputs in agreement."""

import json
from pathlib import Path

import numpy as np
import pytest

from pvc_lightning.io import _fingerprints
from pvc_lightning.io.formats.wfdb_annotations import write_annotations
from tests.io.test_atomic import room_for
from tests.study import as_version_1, contents, write_annotated

LABEL = ("detect", "p1", "--labels=atr", "--out=out")


@pytest.fixture
def out(pvc, tmp_path):
    """The outputs of ``p1/ecg``. It also has ``.alt`` annotations, in which every beat is V."""
    beats = write_annotated(tmp_path / "p1" / "ecg")
    write_annotations(tmp_path / "p1" / "ecg", "alt", beats.samples, ["V"] * len(beats), 125)
    pvc(*LABEL)
    return tmp_path / "out"


@pytest.mark.parametrize("version", [1, 2])
def test_another_recordings_results_are_kept_and_a_moved_ones_replaced(pvc, refused, out, tmp_path, version):
    write_annotated(tmp_path / "p2" / "ecg", seed=4)
    if version == 1:
        as_version_1(out / "ecg")
    before = contents(out)
    assert "results of another recording" in refused("detect", "p2", "--labels=atr", "--out=out", "--resume")
    assert contents(out) == before
    (tmp_path / "p1").rename("moved")
    pvc("detect", "moved", "--labels=alt", "--out=out")
    assert b",N," not in (out / "ecg.beats.csv").read_bytes()


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("\n", ",\n").replace("p_v,", "p_v,notes"),
        lambda text: text.replace("0000\n", "0000,checked\n", 1),
        lambda text: text.replace(",N,", ",S,", 1),
        lambda text: text.replace("\n", "\r\n"),
    ],
)
def test_any_edited_table_is_kept(refused, out, version, edit):
    if version == 1:
        as_version_1(out / "ecg")
    table = out / "ecg.beats.csv"
    table.write_bytes(edit(table.read_text()).encode())
    before = contents(out)
    assert "may hold corrections" in refused(*LABEL)
    assert contents(out) == before


@pytest.mark.parametrize("moves", range(4))
def test_after_a_stop_between_two_files_it_finishes(pvc, out, monkeypatch, moves):
    before, move, moved = contents(out), Path.replace, []

    def move_until_stopped(source, target):
        if Path(target).parent.name == "out":
            if len(moved) == moves:
                raise KeyboardInterrupt
            moved.append(target)
        return move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", move_until_stopped)
        pvc(*LABEL, "--labels=alt", code=130)
    assert "1 recording labelled" in pvc(*LABEL, "--resume").out
    assert contents(out) == before


def test_a_table_that_an_earlier_release_left_alone_does_not_block(pvc, out):
    before = contents(out)
    for suffix in ("pvc", "rhy", "summary.json"):
        (out / f"ecg.{suffix}").unlink()
    pvc(*LABEL)
    assert contents(out) == before


def test_a_report_follows_new_labels_and_another_page_is_left(pvc, out):
    (out / "ecg.html").write_text("my notes")
    pvc(*LABEL)
    assert (out / "ecg.html").read_text() == "my notes"
    pvc(*LABEL, "--report", "--resume")
    pvc(*LABEL, "--labels=alt")
    count = json.loads((out / "ecg.summary.json").read_bytes())["beats"]
    assert f'<b class="V">{count}</b>' in (out / "ecg.html").read_text("utf-8")


def test_a_full_disk_is_one_line_and_changes_nothing(refused, out, tmp_path):
    """There is room for every file but the report, which is written last."""
    write_annotated(tmp_path / "p1" / "next", seed=4)
    before = contents(out)
    with room_for(20_000):
        line = refused(*LABEL, "--labels=alt", "--report")
    assert line.startswith("pvc: error: cannot write in out: ")
    assert contents(out) == before


def test_a_summary_of_a_later_release_is_kept(refused, out):
    (out / "ecg.summary.json").write_text('{"format_version": 99}')
    assert "upgrade pvc-lightning" in refused(*LABEL)


def test_large_files_are_told_apart_by_their_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(_fingerprints, "_BLOCK_BYTES", 4)
    content = np.random.default_rng(0).bytes(100_000)
    variants = content, content[:50_000] + bytes(200) + content[50_200:], content[:-1] + b"!", content + b"!"
    fingerprints = set()
    for variant in variants:
        (tmp_path / "a").write_bytes(variant)
        fingerprints.add(_fingerprints.fingerprint_files([tmp_path / "a"]))
    assert len(fingerprints) == len(variants)
