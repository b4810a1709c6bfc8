"""The Creighton University database of ventricular flutter and fibrillation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pvc_lightning.databases.base import Database
from pvc_lightning.ecg.episodes import VF


@dataclass(frozen=True)
class Cudb(Database):
    """cudb (Nolle et al. 1986). Every beat is marked N, and of its rhythms only ``VF`` is marked throughout."""

    labels_beat_classes: ClassVar[bool] = False

    def rhythm_spans(self, record: str) -> dict[str, np.ndarray]:
        return {VF: super().rhythm_spans(record)[VF]}
