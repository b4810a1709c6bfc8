from dataclasses import replace

import numpy as np
import pytest
import torch

from pvc_lightning.data.augmentations.basic import MixLeads
from pvc_lightning.data.datamodules.sequence import SequenceBatch, SequenceDataModule
from pvc_lightning.data.datamodules.window import Heatmaps, WindowDataModule
from pvc_lightning.data.datasets.candidates import UNKNOWN, offer_candidates
from pvc_lightning.data.datasets.excerpts import NOT_A_BEAT, UNCLASSIFIED, Excerpt, N, S, V
from pvc_lightning.data.datasets.model_labels import NOT_ECTOPIC, NOT_S, label_beats
from pvc_lightning.databases.splits import CrossDatabase
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.stages.finder import BeatFinder
from pvc_lightning.detection.stages.template_classifier import Thresholds
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.errors import InputError
from pvc_lightning.tasks.sequence import SequenceTask

BAND = Preprocessing(125, highpass_hz=0.5, lowpass_hz=40)
MIXED = {
    "split": CrossDatabase(["simulated", "cinc2017", "chapman"], "svdb", val="mitdb:101"),
    "preprocessing": BAND,
    "leads": None,
    "augmentations": [MixLeads()],
}


def beats_of(classes, **labels):
    positions = 50.0 + 100 * np.arange(len(classes))
    return Excerpt(np.ones((1, 100 * len(classes)), "f4"), 125, positions, np.array(classes), **labels)


def test_episodes_move_with_their_signal():
    excerpt = beats_of([N] * 10, episodes={"AF": np.array([[100, 300], [800, 1000]])})
    joined = Excerpt.join([excerpt.crop(700, 2000), excerpt.crop(200, 500)])
    assert joined.episodes["AF"].tolist() == [[100, 400]]
    assert joined.within("AF", joined.positions).tolist() == [False, True, True, True, False, False]


def test_flutter_and_bigeminy_are_no_fibrillation_and_unmarked_runs_of_s_may_be():
    def in_af(excerpt):
        return offer_candidates(excerpt, None, False).targets[:, 1].tolist()

    marked = beats_of(
        [N, N, N, *[S] * 5], episodes={"AF": np.array([[0, 100]]), "AFL": np.array([[100, 200]])}
    )
    assert in_af(marked) == [1, *[0] * 7]
    assert in_af(beats_of([S, N] * 6)) == [0] * 12
    assert in_af(beats_of([S, S, N, N, *[S] * 5, N])) == [0] * 4 + [UNKNOWN] * 5 + [0]


def test_waves_of_fibrillation_are_its_map_and_no_beats():
    maps = Heatmaps(noise=True, fibrillation=True).draw(
        beats_of([N] * 4, episodes={"VF": np.array([[100, 300]])}), 400
    )
    assert np.flatnonzero(maps[0] == 1).tolist() == [50, 350]
    assert np.flatnonzero(maps[1]).tolist() == list(range(100, 300))


@pytest.mark.parametrize(
    ("absent", "usual", "other"), [("SV", N, NOT_ECTOPIC), ("S", N, NOT_S), ("", UNCLASSIFIED, UNCLASSIFIED)]
)
def test_a_strips_label_settles_its_usual_beats_and_narrows_the_rest(absent, usual, other):
    record, truth = simulate_ecg(30, 125, seed=3)
    strip = replace(
        beats_of([]),
        signal=BAND.apply(record.signal, 125),
        record_classes=frozenset(),
        absent_classes=frozenset(absent),
    )
    stage = DetectorFolder.read(SHIPPED).finder
    finder = BeatFinder(stage.settings, stage.onnx)
    targets = offer_candidates(label_beats(strip, finder), finder, True).targets[:, 0]
    assert targets.tolist() == np.where(truth.classes == "V", other, usual).tolist()


def test_the_loss_takes_the_allowed_answers_together():
    class Fixed(torch.nn.Module):
        def forward(self, waves, features):
            return torch.tensor([0.1, 0.2, 0.3, 0.4, 3.0]).log().expand(1, 5, 5)

    targets = torch.tensor([[V, NOT_A_BEAT, UNCLASSIFIED, NOT_ECTOPIC, NOT_S]])
    batch = SequenceBatch(None, None, targets, torch.tensor([[1, 0, UNKNOWN, UNKNOWN, UNKNOWN]]))
    expected = -np.log([0.3, 0.4, 1, 0.5, 0.8]).sum() - 0.5 * np.log([0.75, 0.25]).sum()
    assert float(SequenceTask(Fixed(), Thresholds(), 0.5).compute_loss(batch)) == pytest.approx(expected / 5)


def test_databases_of_any_leads_are_drawn_by_their_shares(simulated_data):
    data = WindowDataModule(
        Heatmaps(fibrillation=True), 5, database_shares={"cinc2017": 0.5, "chapman": 0.1}, **MIXED
    )
    names = np.array([source.database.name for source in data.partition.train])
    assert [data.chances[names == name].sum() for name in ("simulated", "cinc2017")] == pytest.approx(
        [0.4, 0.5]
    )
    for source, record in zip(data.partition.train, data.training_records, strict=True):
        leads = source.database.read_record(source.record, len(record.signal))
        assert len(leads.leads) == {"simulated": 2, "cinc2017": 1, "chapman": 12}[source.database.name]
        np.testing.assert_allclose(record.signal, BAND.apply(leads.signal, leads.fs), atol=1e-4)
    known = data.training_batch(np.random.default_rng(0)).valid[..., 0]
    assert known[:, 1].all()
    assert 0 < known[:, 0].sum() < len(known)


def test_a_batch_has_as_many_leads_as_were_drawn_and_they_differ(simulated_data):
    data = SequenceDataModule("shipped", rhythm=True, lead_chances=[0.5, 0, 0.5], batch_size=4, **MIXED)
    batches = [data.training_batch(np.random.default_rng(seed)) for seed in range(6)]
    assert {batch.waves.shape[1] for batch in batches} == {1, 3}
    assert any(not torch.allclose(batch.waves[:, 0], batch.waves[:, -1], atol=0.1) for batch in batches)


def test_strips_cannot_be_scored_by_beat(simulated_data):
    with pytest.raises(InputError, match="labelled only as a whole"):
        SequenceDataModule("shipped", split=CrossDatabase("simulated", "cinc2017"), preprocessing=BAND).setup(
            "test"
        )
