"""The commands of docs/tutorial.md, run as they are written on simulated records, with shorter training."""

import json
from pathlib import Path

from pvc_lightning.cli import review
from tests.pages import MANUAL, follow

BRIEF = [
    "--trainer.max_epochs=1",
    "--data.steps=2",
    "--trainer.accelerator=cpu",
    "--config=overlays/no_figures",
]


def test_the_tutorial_leads_from_a_recording_to_a_comparison(pvc, monkeypatch):
    pvc("simulate", "data/mitdb", "--like=mitdb", "--duration_s=30")
    pvc("simulate", "data/nstdb", "--like=nstdb")
    served, printed = [], []
    monkeypatch.setattr(review, "serve", lambda recordings, *_: served.append(recordings))
    monkeypatch.setattr(review, "_open_browser", lambda *_: None)

    def briefly(command, *arguments):
        printed.append(pvc(command, *arguments, *(BRIEF if command == "fit" else [])))

    follow((MANUAL / "tutorial.md").read_text("utf-8"), briefly, monkeypatch)
    assert len(served) == 1
    for file in ("labels/210.html", "strip.png", "runs/tutorial/augmented/index.html"):
        assert Path(file).stat().st_size > 1000
    assert len(json.loads(Path("runs/tutorial/plain/results.json").read_bytes())["per_record"]["mitdb"]) == 22
    assert "interval" in printed[-1].out
