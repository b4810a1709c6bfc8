"""How far the measures from the shipped detector's beats lie from the cardiologists' marks and labels."""

import argparse
from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.opening import open_database
from pvc_lightning.detection import Detector, detection_from_annotations, label_lead, summarise
from pvc_lightning.detection.summary import Summary
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.io.recording import open_leads

# The QRS width's constants were chosen on these records of ludb. Any other is a test record.
LUDB_TUNING = "1 7 17 23 33 41 49 51 65 73 83 89 95 97 111 113 125 129 145 153 169 177 193"
# Each measure's place in a summary, and whether its error is given in percent of the reference.
MEASURES = {
    "Mean coupling interval, ms": ("coupling.mean_ms", False),
    "SD of the coupling interval, ms": ("coupling.sd_ms", False),
    "Prematurity index": ("prematurity_index", False),
    "Interpolated PVCs, points": ("interpolated_percent", False),
    "Shapes": ("shapes.count", False),
    "QRS width of the commonest shape, ms": ("shapes.commonest_qrs_ms", False),
    "Runs of non-sustained VT": ("nonsustained_vt.count", False),
    "Excessive supraventricular ectopy, 0 or 1": ("excessive_supraventricular_ectopy", False),
    "SDNN, %": ("variability.sdnn_ms", True),
    "SDANN, %": ("variability.sdann_ms", True),
    "RMSSD, %": ("variability.rmssd_ms", True),
    "Filtered RMSSD, %": ("variability.rmssd_filtered_ms", True),
    "pNN50, points": ("variability.pnn50_percent", False),
    "Turbulence onset, points": ("turbulence.onset_percent", False),
    "Turbulence slope, ms": ("turbulence.slope_ms", False),
}


def marked_qrs_ms(stem: Path) -> float:
    """The median width of the QRS complexes that ludb's cardiologists marked in lead II."""
    marks = read_annotations(stem, "ii")
    before, peak, after = marks.symbols[:-2], marks.symbols[1:-1], marks.symbols[2:]
    widths = (marks.samples[2:] - marks.samples[:-2])[(before == "(") & (peak == "N") & (after == ")")]
    return float(1000 * np.median(widths) / marks.fs)


def qrs_errors_ms(stems: Sequence[Path], lead: str | None, detector: Detector) -> np.ndarray:
    """The normal beat's width less the marked one, for each record. It is NaN where none was measured."""
    widths_ms = []
    for stem in stems:
        leads = open_leads(stem, lead)
        widths_ms.append(summarise(label_lead(detector, leads), leads).measures.n_qrs_ms)
    return np.array(widths_ms, float) - [marked_qrs_ms(stem) for stem in stems]


def summarise_both(stem: Path, detector: Detector) -> tuple[Summary, Summary]:
    """A record's summary from the detector's beats, and from its reference labels."""
    leads = open_leads(stem)
    reference = detection_from_annotations(read_annotations(stem), leads[0].fs, leads[0].n_samples)
    return summarise(label_lead(detector, leads), leads), summarise(reference, leads)


def pick(summary: Summary, place: str) -> float:
    """A measure as a number, or NaN if it is undefined."""
    try:
        value = attrgetter(place)(summary.measures)
    except AttributeError:
        return np.nan
    return np.nan if value is None else float(value)


def describe(errors: np.ndarray, n_reference: int) -> list[str]:
    """The records with both figures, of those with a reference; and the median, 90th percentile and greatest error."""
    sizes = np.abs(errors[np.isfinite(errors)])
    spread = (
        [f"{size:.3g}" for size in np.percentile(sizes, [50, 90, 100]).round(3)] if len(sizes) else ["-"] * 3
    )
    return [f"{len(sizes)} of {n_reference}", *spread]


def ludb_rows(folder: Path, part: str, detector: Detector) -> Iterator[list[str]]:
    """The errors of the QRS width."""
    stems = [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]
    stems = [stem for stem in stems if (stem.name in LUDB_TUNING.split()) == (part == "tuning")]
    for name, lead in (("12 leads", None), ("lead II", "ii")):
        yield [f"QRS width from {name}, ms", *describe(qrs_errors_ms(stems, lead, detector), len(stems))]


def holter_rows(stems: Sequence[Path], detector: Detector) -> Iterator[list[str]]:
    """The errors of the other measures."""
    pairs = [summarise_both(stem, detector) for stem in stems]
    for name, (place, is_relative) in MEASURES.items():
        ours, reference = np.array([[pick(summary, place) for summary in pair] for pair in pairs]).T
        errors = 100 * (ours / reference - 1) if is_relative else ours - reference
        yield [name, *describe(errors, np.isfinite(reference).sum())]


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--ludb", type=Path, metavar="DIR", help="the folder of ludb's records, with their .ii files"
    )
    source.add_argument("--holter", choices=["ds1", "ds2", "svdb"], help="a half of mitdb, or svdb")
    parser.add_argument("--part", choices=["tuning", "test"], default="test", help="of ludb (default: test)")
    arguments = parser.parse_args()
    detector = Detector.load()
    if arguments.ludb:
        rows = ludb_rows(arguments.ludb, arguments.part, detector)
    else:
        database = open_database("svdb" if arguments.holter == "svdb" else "mitdb")
        records = (
            database.records if arguments.holter == "svdb" else CATALOGUE["mitdb"].splits[arguments.holter]
        )
        rows = holter_rows([database.path(record) for record in records], detector)
    table = Table("Absolute error of", "Records", "Median", "90th percentile", "Greatest", box=box.MARKDOWN)
    for row in rows:
        table.add_row(*row)
    Console(width=140).print(table)


if __name__ == "__main__":
    main()
