"""Reviews a folder of labelled recordings as `pvc review` stores it, with answers taken from reference labels."""

import argparse
from pathlib import Path

from benchmarks.review_accuracy import look_up
from pvc_lightning.databases import open_database
from pvc_lightning.io import open_leads
from pvc_lightning.review._edits import Answer
from pvc_lightning.review._files import ReviewFiles
from pvc_lightning.review._questions import choose_beat
from pvc_lightning.review._stored import StoredReview


def main() -> None:
    """Answer the questions of each recording, and rewrite its outputs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, help="WFDB records beside their outputs of pvc detect")
    parser.add_argument("reference", help="the database that has the true labels of those records")
    parser.add_argument("--answers", type=int, default=25, help="default: 25")
    arguments = parser.parse_args()
    database = open_database(arguments.reference)
    for header in sorted(arguments.study.glob("*.hea")):
        truth, leads = database.read_annotations(header.stem).beats, open_leads(header)
        with StoredReview(ReviewFiles(header.with_suffix("")), header.stem, leads) as review:
            while len(review.state.edits) < arguments.answers and (question := choose_beat(review.state)):
                review.apply(Answer(question.sample, look_up(truth, question.sample, leads[0].fs)))
            review.update_outputs()


if __name__ == "__main__":
    main()
