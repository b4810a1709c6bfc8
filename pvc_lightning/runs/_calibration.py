"""A run's ``calibration.json``: a temperature and thresholds, and the patients that they were fitted on."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from scipy.special import expit, logit

from pvc_lightning.detection.stages.template_classifier import Thresholds
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import write_json
from pvc_lightning.io.versions import check_version
from pvc_lightning.runs.formats import CALIBRATION_VERSION
from pvc_lightning.runs.seen_patients import Cohort

FILE = "calibration.json"


@dataclass(frozen=True)
class Calibration:
    """What ``pvc calibrate`` has fitted.

    Attributes:
        temperature: What the network's logits are divided by.
        thresholds: For each class that has a threshold, in the network's order, the probability that it needs after
            the temperature. None keeps the run's own, for a class that the validation patients lack.
        sensitivities: The sensitivity that was asked for, by class. The other thresholds give the best F1.
        fitted_on: The validation patients.
    """

    temperature: float
    thresholds: Mapping[str, float | None]
    sensitivities: Mapping[str, float]
    fitted_on: Cohort

    @classmethod
    def read(cls, run: Path) -> Self:
        """Read the calibration of that run folder."""
        path = run / FILE
        if not path.is_file():
            raise InputError(f"{run} has no {FILE}; fit one with pvc calibrate, or leave out --calibrated")
        try:
            content = json.loads(path.read_bytes())
        except ValueError:
            content = None
        return cls.from_plain(content, path)

    @classmethod
    def from_plain(cls, content: Any, path: Path) -> Self:
        """The inverse of ``to_plain``, for what was read from ``path``."""
        try:
            check_version(content, CALIBRATION_VERSION, path)
            thresholds = {
                name: own if own is None else float(own) for name, own in content["thresholds"].items()
            }
            temperature, fitted_on = float(content["temperature"]), Cohort.of(**content["fitted_on"])
            if not (temperature > 0 and all(own is None or 0 < own < 1 for own in thresholds.values())):
                raise ValueError("a number is out of range")
            return cls(temperature, thresholds, dict(content["sensitivities"]), fitted_on)
        except InputError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged; write it again with pvc calibrate") from error

    def write(self, run: Path) -> None:
        """Write it into that run folder."""
        write_json(run / FILE, self.to_plain())

    def to_plain(self) -> dict[str, Any]:
        """As JSON values."""
        return {"format_version": CALIBRATION_VERSION, **asdict(self)}

    @property
    def variant(self) -> str:
        """What the names of files that are made with it end in. Another calibration's files are not replaced."""
        digest = hashlib.sha256(json.dumps(self.to_plain(), sort_keys=True).encode()).hexdigest()
        return f"calibrated-{digest[:8]}"

    @property
    def goal(self) -> str:
        """What it was fitted for, in a few words."""
        asked = [f"{name} Se {100 * wanted:g}%" for name, wanted in self.sensitivities.items()]
        return " and ".join(asked) or "best F1"

    def applied_to(self, thresholds: Thresholds) -> Thresholds:
        """A classifier's thresholds with this calibration."""
        fitted = {name.lower(): own for name, own in self.thresholds.items() if own is not None}
        # It was fitted on logits that the run's own temperature had divided already.
        return replace(thresholds, temperature=thresholds.temperature * self.temperature, **fitted)

    def least_heights(self) -> list[float | None]:
        """For each map of a localiser, the height that a peak needs to reach its threshold."""
        return [
            None if threshold is None else float(expit(self.temperature * logit(threshold)))
            for threshold in self.thresholds.values()
        ]
