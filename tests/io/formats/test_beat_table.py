import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.beat_table import read_beat_table

N_SAMPLES = 20_000_000
# The delimiter, the decimal mark, and the mark between thousands.
LOCALES = [",.,", ";,.", ";,\xa0", ";.'", "\t, ", "\t.,", ",,."]


def read(path, fs=250, n_samples=N_SAMPLES):
    marks = read_beat_table(path, fs, n_samples)
    return list(zip(marks.samples.tolist(), marks.symbols.tolist(), strict=True))


def save(tmp_path, text):
    (tmp_path / "a.beats.csv").write_text(text, "utf-8")
    return tmp_path / "a.beats.csv"


@st.composite
def saved_tables(draw):
    """Beats, their rate, and the bytes that a spreadsheet saves of them."""
    beats = draw(st.dictionaries(st.integers(0, N_SAMPLES - 1), st.sampled_from("NSVFQ"), max_size=6))
    fs = draw(st.sampled_from([128, 360, 512.5, 1000]))
    delimiter, decimal, group = draw(st.sampled_from(LOCALES))
    count_format = draw(st.sampled_from(["d", ",d", ".2f", ",.2f", ".9E"]))
    time_format = draw(st.sampled_from([".4f", ",.4f", ".12g", ".11E"]))
    local = str.maketrans({".": decimal, ",": group})
    rows = [["sample", "time_s", "label", "p_v", "Notiz für mich"]]
    for sample, label in beats.items():
        cells = [
            format(sample, count_format),
            format(round(sample / fs, 4), time_format),
            label,
            "0.25",
            "a; b",
        ]
        cells = [cell.translate(local) for cell in cells]
        cells[draw(st.sampled_from([0, 1, 3]))] = ""
        cells[2] = draw(st.sampled_from([label, label.lower(), f" {label} "]))
        rows += [cells] + [[""] * 5] * draw(st.integers(0, 1))
    rows = draw(st.permutations(rows))
    order, padding = draw(st.permutations(range(5))), [""] * draw(st.integers(0, 2))
    text = io.StringIO(newline="")
    ending, quoting = draw(st.sampled_from(["\n", "\r\n", "\r"])), draw(st.integers(0, 1))
    text.write(draw(st.sampled_from(["", f"sep={delimiter}{ending}", f"My labels{ending}{ending}"])))
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([row[column] for column in order] + padding for row in rows)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return sorted(beats.items()), fs, text.getvalue().encode(encoding)


@settings(max_examples=150, derandomize=True, database=None, deadline=None)
@given(saved_tables())
def test_any_locale_reads_the_same(tmp_path_factory, table):
    beats, fs, content = table
    (path := tmp_path_factory.getbasetemp() / "any.beats.csv").write_bytes(content)
    assert read(path, fs) == beats


@settings(max_examples=150, derandomize=True, database=None, deadline=None)
@given(st.lists(st.sampled_from([*"0159.,;\"'eE-+ \nNv#", "000", "999"]), max_size=20).map("".join))
def test_any_text_is_read_or_refused_with_its_line(tmp_path_factory, text):
    path = save(tmp_path_factory.getbasetemp(), f"label;sample;time_s\nN;{text}")
    try:
        outcome = all(0 <= sample < N_SAMPLES for sample, _ in read(path))
    except InputError as error:
        outcome = str(error).startswith(f"{path}, line ")
    assert outcome


@pytest.mark.parametrize(
    "text",
    [
        pytest.param('"sample,time_s,label"\n"53,0.2120,N"\n",493.8240,V";;\n', id="opened as one column"),
        pytest.param("sample;time_s;label\n53;0.2120;N\n123456;4.938.240;V\n", id="points taken for groups"),
        pytest.param("sample,time_s,label\n53,0.2,N\n123456,493.8,V\n", id="times rounded"),
        pytest.param("sample,time_s,label\n5.30E+01,0.212,N\n1.23E+05,493.824,V\n", id="samples rounded"),
        pytest.param("sample,label\n53.000,N\n123456.000,V\n", id="three decimals"),
        pytest.param('sample,label\n53,N\n"1,23,456",V\n', id="India"),
        pytest.param("sample,time_s,label\n000053,0.212,N\n1E+05,493.824,V\n", id="a narrow column"),
        pytest.param("sample,label\n５３,N\n123456,ｖ\n", id="full width"),
        pytest.param("Time (s)\tLabel\n493,824\tPVC\n0,212\tnormal\n0,212\tN\n", id="by hand"),
        pytest.param('sample,label,note\n53,N,"two\nlines"\n# unsure\n123456,V\n,,left over\n', id="notes"),
        pytest.param("sample,label\n53,N\nSample,Label\n123456,V\n", id="two tables joined"),
        pytest.param(
            'Rate,250,Hz\n"Ann" at rest\n# 9,,V\n53,,N\nsample,time_s,label\n123456,,V\n', id="titles"
        ),
        pytest.param("note,sample,label\n# 2 of 3,53,N\n# checked\n,123456,V\n", id="a note like a comment"),
        pytest.param('"53,N"\n"sample,label"\n"123456,V"\n', id="sorted as one column"),
    ],
)
def test_what_spreadsheets_and_people_do(tmp_path, text):
    assert read(save(tmp_path, text)) == [(53, "N"), (123456, "V")]


@pytest.mark.parametrize("is_reversed", [False, True])
@pytest.mark.parametrize("column", range(3))
def test_a_table_that_was_sorted_with_its_headings_loses_no_beat(tmp_path, column, is_reversed):
    beats = [(250 * second, "FNNSV"[second % 5]) for second in range(400)]
    rows = [["sample", "time_s", "label"], *([str(at), str(at / 250), label] for at, label in beats)]
    rows.sort(key=lambda row: row[column].lower(), reverse=is_reversed)
    assert read(save(tmp_path, "\n".join(map(",".join, rows)))) == beats


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("500,artefact\nsample,label\n", "line 1: the label is 'artefact'"),
        ("5OO,F\nsample,label\n", "line 1: sample is '5OO'"),
        ('sample,label,note\n1,N,"odd\n2,V,\n3,N,wide"\n', "line 2: its quotes take in the row of line 3"),
    ],
)
def test_no_row_passes_for_a_title_or_a_note(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, text))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("500,2.0000,X", "the label is 'X'"),
        ("500,2.0000,", "the label is ''"),
        (",,V", "neither a sample nor a time"),
        ("500,2.1,V", "sample 500 is at 2.0000 s and not at 2.1 s"),
        ("500,02. Mai,V", "time_s is '02. Mai'"),
        ("####,,V", "sample is '####'"),
        ("2.5,,V", "give a whole number"),
        ("-1,,V", "outside the recording"),
        (",1000000,V", "outside the recording"),
        ("1.23E+04,,V", "too rounded"),
        (",1,V", "line 3 gives this beat another label"),
        ("500,2,004,V,0", "more cells than headings"),
        ('500,"2,V', "quotes"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    path = save(tmp_path, f"sample,time_s,label\n\n250,1.0000,N\n{row}\n750,3.0000,N\n")
    with pytest.raises(InputError, match=rf"a\.beats\.csv, line 4: .*{cause}"):
        read(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("250,1.0,N\n", "no row of headings"),
        ("sample,label,label\n", "two columns are headed 'label'"),
        ("PK\3\4\0\0\1\2", "save it as CSV"),
    ],
)
def test_a_file_that_is_no_such_table(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, text))
