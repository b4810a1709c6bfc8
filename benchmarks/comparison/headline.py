"""The first table of the page: each method's F1 in its paper, as published here, and with the patient's context."""

from dataclasses import dataclass

from benchmarks.comparison.kept import Kept
from pvc_lightning.scoring.bootstrap import Estimate


@dataclass(frozen=True)
class Headline:
    """One figure of one method. Its two runs share their test patients and their scoring.

    Attributes:
        method: Its name.
        measure: What is scored, on which patients.
        paper: The paper's F1 in percent, if it gives one.
        runs: The names of the run as published and of the one with context.
        keys: A database and a class, or the keys of a results file that lead to an F1.
    """

    method: str
    measure: str
    paper: float | None
    runs: tuple[str, str]
    keys: tuple[str, ...]

    @property
    def figures(self):
        """The two runs' F1. Only those over whole records have an interval."""
        return [
            run.gross(*self.keys, "f1") if len(self.keys) == 2 else Estimate(run.mean(*self.keys, "f1"), None)
            for run in map(Kept.read, self.runs)
        ]


_VGG = "classifiers/vgg", "context/vgg"
_GAUSSIAN = "novotna/gaussian_longer", "context/gaussian"
_MIL = "novotna/mil_max", "context/mil"
HEADLINES = [
    Headline(
        "DenseNet-SPP", "V, DS2", 94.7, ("li/patient_validation", "context/densenet_spp"), ("mitdb", "V")
    ),
    Headline(
        "Multi-size",
        "V, quota sample",
        93.4,
        ("li/multisize", "context/multisize"),
        ("quota", "overall", "V"),
    ),
    Headline(
        "DenseUNet",
        "V, raw DS2",
        None,
        ("detectors/dense_unet", "detectors/dense_unet_context"),
        ("mitdb", "V"),
    ),
    *(
        Headline(
            "CardioIncNet",
            f"balanced, {name}",
            paper,
            (f"petryshak/cardio_inc_net_{name}", f"context/cardio_inc_net_{name}"),
            ("macro", "balanced", name),
        )
        for name, paper in (("mitdb", 96.4), ("svdb", 96.2))
    ),
    Headline(
        "Two-stage",
        "V, raw DS2",
        None,
        ("detectors/inception_unet_cardio_inc_net", "detectors/two_stage_context"),
        ("mitdb", "V"),
    ),
    Headline("VGG", "V, DS2", 77, _VGG, ("mitdb", "V")),
    Headline("VGG", "S, DS2", 58, _VGG, ("mitdb", "S")),
    Headline("Feature CNN", "V, DS2", 98.9, ("sarshar/headline", "context/feature_cnn"), ("mitdb", "V")),
    Headline("Gaussian", "V, DS2 and half of svdb", 92.3, _GAUSSIAN, ("overall", "V")),
    Headline("Gaussian", "S, DS2 and half of svdb", 68.8, _GAUSSIAN, ("overall", "S")),
    Headline("MIL", "V, DS2 and half of svdb", 89.8, _MIL, ("overall", "V")),
    Headline("MIL", "S, DS2 and half of svdb", 66.5, _MIL, ("overall", "S")),
]
