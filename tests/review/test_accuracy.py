"""A floor under what 25 answers a record achieve. They are taken from the reference labels."""

from benchmarks.review_accuracy import answer_questions
from pvc_lightning.databases import open_database
from pvc_lightning.review import Review
from pvc_lightning.scoring.beat_by_beat import BeatScore, score_beats


def test_ds2(real_data):
    database, total = open_database(real_data("mitdb")), BeatScore()
    for name in database.split("ds2"):
        record, marks = database.read_record(name, leads=1), database.read_annotations(name)
        (beats,) = answer_questions(Review(record.signal[0], record.fs), marks.beats, [25])
        total += score_beats(marks, beats, record.fs, record.signal.shape[1])
    assert total.v.f1 >= 0.993
    assert total.s.f1 >= 0.88
