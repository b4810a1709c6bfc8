"""``pvc score``: EC57 statistics of test annotations against reference ones."""

from collections.abc import Sequence
from pathlib import Path

from rich.console import Console

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.databases.opening import open_database
from pvc_lightning.io.atomic import write_json
from pvc_lightning.report.wording import duration
from pvc_lightning.scoring.annotation_folder import OUR_ANNOTATOR, AnnotationFolder
from pvc_lightning.scoring.comparison import EC57, Rules
from pvc_lightning.scoring.folder_score import FolderScore, describe_episodes, describe_left_out, score_folder
from pvc_lightning.scoring.tables import tabulate


def main(argv: Sequence[str]) -> int:
    """Print the tables, and write the JSON file if one is asked for."""
    parser = _build_parser()
    arguments = parser.parse_args(argv)
    if arguments.json and arguments.json.is_dir():
        parser.error(f"--json needs the name of a file, and {arguments.json} is a folder")
    score = score_folder(
        open_database(arguments.database),
        AnnotationFolder(arguments.test, arguments.annotator, arguments.test_fs),
        split=arguments.split,
        records=arguments.records,
        reference=arguments.reference,
        rules=Rules(
            arguments.tolerance_s, arguments.skip_s, arguments.exclude_flutter, arguments.checked_only
        ),
    )
    if arguments.json:
        write_json(arguments.json, score.as_json())
    _print(score)
    return 0


def _build_parser() -> CommandParser:
    parser = CommandParser(
        "score", epilog="Example: pvc score mitdb --test labels --split ds2 --json ds2.json"
    )
    add = parser.add_argument
    add("database", help="the reference: a name such as mitdb, or a folder of labelled recordings")
    add("--test", type=Path, required=True, metavar="FOLDER", help="the WFDB annotation files to score")
    add("--annotator", default=OUR_ANNOTATOR, metavar="EXT", help="their extension (default: %(default)s)")
    add("--test_fs", type=float, metavar="HZ", help="their rate if they state none (default: the record's)")
    add("--reference", default="atr", metavar="EXT", help="the reference files' extension (default: atr)")
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--split", help="a published split, such as ds2 (default: unpaced records that have a test file)")
    choose("--records", nargs="+", metavar="RECORD", help="these records, even if paced")
    for name, meaning in (
        ("tolerance_s", "matching window"),
        ("skip_s", "time left out at each record's start"),
    ):
        default = getattr(EC57, name)
        add(f"--{name}", type=float, default=default, metavar="S", help=f"{meaning} (default: {default:g})")
    add(
        "--exclude_flutter",
        action="store_true",
        help="do not count AF that is called in atrial flutter as false",
    )
    add(
        "--checked_only",
        action="store_true",
        help="where the reference comes from pvc review, score only the spans that are marked as checked",
    )
    add("--json", type=Path, metavar="FILE", help="also write every figure to this file")
    return parser


def _print(score: FolderScore) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    for table in tabulate(score.card):
        console.print(table, "")
    card, rules = score.card, score.rules
    lines = [
        f"Scored .{score.annotator} against {' and '.join(score.reference_files)} of {score.database}. "
        f"Records: {len(card.records)}. Patients: {len(set(card.patients))}.",
        f"Beats match within {rules.tolerance_s * 1000:g} ms; the first {rules.skip_s:g} s are skipped"
        + ("." if rules == EC57 else " (not the settings of EC57)."),
        *[f"Only checked spans count: {duration(3600 * card.beats.hours)} in all."] * rules.checked_only,
        *describe_episodes(score),
        *(f"Left out: {phrase}." for phrase in describe_left_out(score.left_out)),
    ]
    console.print("\n".join(lines), soft_wrap=True)
