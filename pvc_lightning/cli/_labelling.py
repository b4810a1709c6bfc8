"""What ``pvc detect`` does with one recording, in its own process or in a worker's."""

import argparse
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, partial
from pathlib import Path

from pvc_lightning.cli._recording_options import label_recording, open_recording_leads
from pvc_lightning.detection import outputs
from pvc_lightning.detection._annotated import read_annotated
from pvc_lightning.detection._earlier_outputs import EarlierOutputs
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.detector_folder import MANIFEST, SHIPPED
from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.summary import Summary, summarise
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, InputWarning, warn
from pvc_lightning.io._fingerprints import fingerprint_files
from pvc_lightning.io._write_errors import find_write_error
from pvc_lightning.io.archives import unpacked_name
from pvc_lightning.io.formats.wfdb_header import read_length_without_signal, record_file
from pvc_lightning.io.inputs import Input
from pvc_lightning.io.leads import NoSignalError
from pvc_lightning.io.recording_files import files_of
from pvc_lightning.report.wording import describe, describe_leads
from pvc_lightning.review._files import ReviewFiles


class Status(Enum):
    """What became of a file."""

    LABELLED = auto()
    DONE_BEFORE = auto()
    NO_RECORDING = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Outcome:
    """What to tell the user of a file: its figures or what went wrong, and the warnings."""

    status: Status
    text: str = ""
    warnings: Sequence[Warning] = ()


@dataclass
class Labeller:
    """Labels recordings as the options say. It is sent to each worker, which loads the detector for itself.

    Attributes:
        options: Those of ``pvc detect``.
        protected: The files of all the inputs, which no output may replace.
        threads: How many the detector may use. None is its own choice.
        keeps_labels: Whether to leave any labels that are there, unless an option asks for others.
    """

    options: argparse.Namespace
    protected: Collection[Path]
    threads: int | None = None
    keeps_labels: bool = False

    @cached_property
    def detector(self) -> Detector:
        """The detector of ``--model``."""
        return Detector.load(self.options.model, self.threads)

    def __call__(self, item: Input, patient: str | None) -> Outcome:
        """Label a recording and write its outputs. Only a failed write raises, since the next would fail too."""
        try:
            return self._label(item, patient)
        except Exception as error:
            if failure := find_write_error(error):
                raise failure from None
            is_no_recording = isinstance(error, NoSignalError) and not item.is_named
            return Outcome(Status.NO_RECORDING if is_no_recording else Status.FAILED, _explain(error, item))

    def _label(self, item: Input, patient: str | None) -> Outcome:
        earlier = EarlierOutputs.read(self.options.out / item.stem)
        review = ReviewFiles(earlier.stem)
        # A report that is there already must not come to disagree with the other outputs.
        with_report = self.options.report or earlier.has_report
        self._refuse_to_replace_inputs(item, earlier, with_report)
        fingerprint, labelling = self._identify(item)
        if self.keeps_labels and review.has_labels:
            kept = EarlierOutputs(earlier.stem, review.read_unreviewed_summary())
            kept.refuse_other_recording(fingerprint)
            if not self._asks_for_other_labels(kept, labelling):
                return Outcome(Status.DONE_BEFORE)
        if (
            self.options.resume
            and earlier.are_done(fingerprint, labelling)
            and earlier.has_report == with_report
        ):
            return Outcome(Status.DONE_BEFORE)

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            leads, detection = self._find_beats(item, earlier, fingerprint)
            summary = summarise(detection, leads)
            _warn_of_doubtful_signal(summary)
        notes = [str(warning.message) for warning in caught if warning.category is InputWarning]
        names = [lead.name for lead in leads]
        provenance = outputs.Provenance(
            file=item.path.name,
            lead=names[0] if names else None,
            other_leads=names[1:],
            trained_on={} if labelling.annotator else self.detector.trained_on,
            warnings=notes,
            fingerprint=fingerprint,
            patient=patient,
            labelling=labelling,
        )

        def write_report(path: Path) -> None:
            from pvc_lightning.report import holter

            holter.write_report(path, item.stem, leads, detection, summary, labelling.annotator)

        # They are read again, since a person or another command may have changed them during the labelling.
        earlier = EarlierOutputs.read(earlier.stem)
        earlier.refuse_other_recording(fingerprint)
        heading = self._heading(item, leads, detection)
        if review.log.exists():
            write_labels = partial(
                outputs.write_outputs, provenance=provenance, detection=detection, summary=summary
            )
            summary, heading = _apply_review(review, item, leads, write_labels), f"{heading}, with its review"
        else:
            earlier.refuse_to_lose(detection)
            outputs.write_outputs(
                earlier.stem, provenance, detection, summary, write_report if with_report else None
            )

        others = [
            warning.category(warning.message) for warning in caught if warning.category is not InputWarning
        ]
        text = "\n  ".join([heading, *describe(summary, labelling.annotator)])
        return Outcome(
            Status.LABELLED, text, [*others, *(InputWarning(f"{item.shown}: {note}") for note in notes)]
        )

    def _asks_for_other_labels(self, kept: EarlierOutputs, labelling: outputs.Labelling) -> bool:
        """Whether an option was given, and differs from the one that made those labels."""
        options, stored = self.options, (kept.summary and kept.summary.find("labelling")) or {}
        given = {"fingerprint": options.model or options.labels, "lead": options.lead, "fs": options.fs}
        return any(given[name] and stored.get(name) != getattr(labelling, name) for name in given)

    def _find_beats(
        self, item: Input, earlier: EarlierOutputs, fingerprint: str
    ) -> tuple[list[Lead], Detection]:
        annotator, stated_length = self.options.labels, self._length_without_signal(item)
        detector = None if annotator else self.detector
        leads = open_recording_leads(item, self.options, detector) if stated_length is None else []
        # After the opening, whose error says more of a damaged file, and before the long work.
        earlier.refuse_other_recording(fingerprint)
        if detector:
            return leads, label_recording(item, leads, detector)
        return leads, read_annotated(_record_stem(item), annotator, leads, stated_length or 0)

    def _length_without_signal(self, item: Input) -> int | None:
        """What a header states, if annotations can stand in for its missing signal."""
        if self.options.labels and item.path.suffix == ".hea":
            return read_length_without_signal(_record_stem(item))
        return None

    def _identify(self, item: Input) -> tuple[str, outputs.Labelling]:
        """The recording's fingerprint, and how it is to be labelled. A missing file is reported when it is opened."""
        options, files = self.options, files_of(item.path)
        if options.labels:
            annotations = record_file(_record_stem(item), options.labels)
            source = fingerprint_files(filter(Path.is_file, [annotations]))
            # Two headers without signals may well be alike.
            if self._length_without_signal(item) is not None:
                files.add(annotations)
        else:
            source = self._detector_fingerprint
        labelling = outputs.Labelling(source, options.labels, options.lead, options.fs)
        return fingerprint_files(filter(Path.is_file, files)), labelling

    @cached_property
    def _detector_fingerprint(self) -> str:
        return fingerprint_detector(self.options.model)

    def _refuse_to_replace_inputs(self, item: Input, earlier: EarlierOutputs, with_report: bool) -> None:
        labels = (
            record_file(_record_stem(item), self.options.labels).resolve() if self.options.labels else None
        )
        for suffix in (*outputs.ALWAYS_WRITTEN, *[outputs.REPORT] * with_report):
            if (target := earlier.file(suffix).resolve()) in self.protected or target == labels:
                raise InputError(
                    f"its output {earlier.file(suffix)} would replace an input; choose another --out"
                )

    def _heading(self, item: Input, leads: Sequence[Lead], detection: Detection) -> str:
        parts = [describe_leads(leads, detection) if leads else "no signal, so no shapes or QRS widths"]
        if self.options.labels:
            parts.append(f"labels from {record_file(_record_stem(item), self.options.labels).name}")
        if Path(item.stem).name != unpacked_name(item.path).stem:
            parts.append(f"written as {item.stem}")
        return f"{item.shown}: {', '.join(parts)}"


def fingerprint_detector(folder: Path | None) -> str:
    """What identifies the content of a detector folder. None is the shipped one."""
    folder = folder or SHIPPED
    return fingerprint_files([folder / MANIFEST, *folder.glob("*.onnx")])


def _apply_review(
    review: ReviewFiles, item: Input, leads: Sequence[Lead], write_labels: Callable[[Path], None]
) -> Summary:
    """Put new labels under a recording's review, write the outputs from both, and sum them up."""
    from pvc_lightning.review._stored import StoredReview

    if not leads:
        raise InputError(f"{review.log} cannot be applied without the signal; choose another --out")
    with StoredReview(review, item.stem, leads, write_labels) as stored:
        stored.update_outputs()
        return summarise(stored.state.detection)


def _record_stem(item: Input) -> Path:
    """The path that an annotation file's suffix is added to."""
    return unpacked_name(item.path).with_suffix("")


def _warn_of_doubtful_signal(summary: Summary) -> None:
    if summary.unreadable_s > summary.analysed_s or summary.lacks_beats:
        finding = "no beats were found" if summary.lacks_beats else "most of it is unreadable"
        warn(f"{finding}; check the lead and the sampling rate")


def _explain(error: Exception, item: Input) -> str:
    """One line that starts with a file's name."""
    if isinstance(error, InputError):
        message = str(error)
    elif isinstance(error, OSError) and error.filename is not None:
        message = f"{error.filename}: {error.strerror}"
    else:
        message = f"it could not be labelled ({type(error).__name__}: {error}); please report this as a fault of pvc"
    message = item.unpacked.rename(message) if item.unpacked else message
    names_recording = message.startswith(str(item.shown.parent / unpacked_name(item.shown).stem))
    return " ".join((message if names_recording else f"{item.shown}: {message}").split())
