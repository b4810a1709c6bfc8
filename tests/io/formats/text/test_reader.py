"""Each test writes known samples in some program's layout, and expects them back."""

import json
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.formats.text import lines as text_lines
from pvc_lightning.io.recording import open_recording

N = 1500
MV, UNCLASSIFIED = simulate_ecg(N / 250, 250, ("II", "V1"))[0].signal.astype(float).round(3)
UV = (MV * 1000).round()
FINE_UV = (UV + np.random.default_rng(0).uniform(-0.5, 0.5, N)).round(3)
COUNTS = (MV * 200 + 1000).round()
BREATH = np.sin(np.arange(N) / 100).round(3)
START = datetime(2020, 12, 31, 23, 59, 58)


def rows(template, fs=250, **columns):
    """Formats each row from its index i, its time t, its date and time, and the signals."""
    columns = {
        "mv": MV,
        "uv": UV,
        "fine": FINE_UV,
        "adc": COUNTS,
        "other": UNCLASSIFIED,
        "breath": BREATH,
        **columns,
    }
    lines = []
    for i in range(N):
        when = START + timedelta(seconds=i / fs)
        values = {name: column[i] for name, column in columns.items()}
        times = {
            "t": i / fs,
            "ms": 1000 * i / fs,
            "ns": 599616 * 10**12 + round(1e9 * i / fs),
            "minutes": i / fs / 60,
        }
        lines.append(template.format(i=i, when=when, milli=f"{when:%f}"[:3], **times, **values))
    return "\n".join(lines) + "\n"


def commas(text):
    return text.replace(".", ",")


def watch(rate, lead, body):
    details = 'Name,Ada Doe\nDate of Birth,"Dec 10, 1985"\nSoftware Version,1.90\nDevice,"Watch5,1"'
    return f"{details}\n{rate}\n\n\n{lead}\nUnit,µV\n\n{body}"


OPENSIGNALS = {
    "sensor": ["EDA", "ECG", "RESP"],
    "column": ["nSeq", "I1", "I2", "A1", "A2", "A3"],
    "sampling rate": 1000,
    "device name": "00:11",
}
FINE = rows("{fine:.3f}")
PACKETS = np.arange(N) // 16 * 16
BEAT_CELLS = [",61,984" if i % 125 == 7 else "" for i in range(N)]
LABCHART = "Interval=\t0.004 s\nExcelDateTime=\t4.37e+04\t10/11/19 11:08:37.485\nDateFormat=\n"
LABCHART += "ChannelTitle=\tResp\tECG\nRange=\t10.000 V\t2.00 mV\n"
BIOPAC = "doe.acq\n2 msec/sample\n2 channels\nRSP100C\nVolts\nECG (.05 - 150 Hz)\nmV\n"
PHYSIOZOO = "---\nMammal: human\nFs: 250\n\nChannels:\n{}\n---\n\n"
ZOO_CHANNEL = "\n  - type: {}\n    name: {}\n    unit: {}\n    enable: yes\n"
ZOO_TIME, ZOO_V1, ZOO_II, ZOO_DATA = (
    ZOO_CHANNEL.format(*fields)
    for fields in [
        ("time", "t", "second"),
        *(("electrography", name, "millivolt") for name in ("V1", "II", "data")),
    ]
)

# The text; then the lead's name, rate, samples and millivolts a unit.
LAYOUTS = {
    "physiozoo": (PHYSIOZOO.format(ZOO_TIME + ZOO_V1 + ZOO_II) + rows("{t} {other} {mv}"), "II", 250, MV, 1),
    "physiozoo, one lead": (PHYSIOZOO.format(ZOO_DATA) + rows("{mv}"), "ECG data", 250, MV, 1),
    "a setting is no heading": ("fs: 250\nenable: yes\n" + rows("0 {mv}"), "column 2", 250, MV, None),
    "apple": (watch("Sample Rate,512.414 hertz", "Lead,Lead I", FINE), "Lead I", 512.414, FINE_UV, 1e-3),
    "apple de": (
        watch("Messrate,512 Hertz", "Ableitung,Ableitung I", commas(FINE)),
        "Ableitung I",
        512,
        FINE_UV,
        1e-3,
    ),
    "apple fr": (
        watch(
            "Fréquence d’échantillonnage,511,5\xa0hertz",
            "Dérivation,Dérivation I",
            commas(rows('"{fine:.3f}"')),
        ),
        *("Dérivation I", 511.5, FINE_UV, 1e-3),
    ),
    "apple sv": (
        watch(
            'Samplingshastighet,"512,5 hertz"',
            "Avledning,Avledning I",
            commas(rows("{fine}")).replace("-", "−"),
        ),
        *("Avledning I", 512.5, FINE_UV, 1e-3),
    ),
    "apple ja": (watch("サンプルレート,512ヘルツ", "リード,リードI", FINE), "ECG", 512, FINE_UV, 1e-3),
    "apple de, saved by a spreadsheet": (
        watch("Messrate,512 Hertz,", "Ableitung,Ableitung I,", commas(FINE).replace("\n", ",\n")),
        *("Ableitung I", 512, FINE_UV, 1e-3),
    ),
    "two sensors": ("ACC sample rate: 25\nECG sample rate: 250\n" + rows("{mv}"), "ECG", 250, MV, None),
    "mostly long rows": (
        "time,ecg,hr\n" + rows("{t},{mv}{hr}", hr=[",61" * (i % 7 > 0) for i in range(N)]),
        *("ecg", 250, MV, None),
    ),
    "names of two words": (
        "  Elapsed time  MLII  V5\n" + rows("{t:9.3f} {mv} {other}"),
        "MLII",
        250,
        MV,
        None,
    ),
    "no units": ("time,ecg [mV]\n-,-\n" + rows("{t},{mv}"), "ecg [mV]", 250, MV, 1),
    "gains under the names": (
        "time,I,II\nGain,200,200\n" + rows("{t},\t{other},\t{mv}"),
        "II",
        250,
        MV,
        None,
    ),
    "samsung": (
        "Name,Ada Doe\nAverage heart rate,120\nSample rate,499.348 Hz\nLead,Lead I\nUnit,mV\n" + rows("{mv}"),
        *("Lead I", 499.348, MV, 1),
    ),
    "polar": (
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
        + rows("{when:%Y-%m-%dT%H:%M:%S}.{milli};{ns};{ms:.6f};{uv:.0f}", 130),
        *("ecg [uV]", 130, UV, 1e-3),
    ),
    "polar ragged": (
        "time,ecg,hr,rr,marker\n" + rows("{ns},{mv}{beat}", 130, beat=BEAT_CELLS),
        "ecg",
        130,
        MV,
        None,
    ),
    "movesense": (
        "Timestamp,Sample\n" + rows("{stamp},{adc:.0f}", stamp=5000 + PACKETS * 8),
        "Sample",
        125,
        COUNTS,
        None,
    ),
    "shimmer": (
        '"sep=\t"\nS1_Timestamp_Unix_CAL\tS1_ECG_EMG_Status1_CAL\tS1_ECG_LA-RA_24BIT_CAL\tS1_ECG_LL-RA_24BIT_CAL\t\n'
        "ms\tno_units\tmV\tmV\t\n"
        + rows("{stamp:.13E}\t128.0\t{other}\t{mv}\t", stamp=1.6e12 + np.arange(N) / 0.512),
        *("S1_ECG_LL-RA_24BIT_CAL", 512, MV, 1),
    ),
    "openbci": (
        "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Timestamp, Timestamp (Formatted)\n"
        + rows(
            "{wrapped}.0, 0.0, {fine}, {breath}, {stamp:.3f}, {when:%Y-%m-%d %H:%M:%S}.000",
            wrapped=np.arange(N) % 256,
            stamp=1.6e9 + np.arange(N) // 120 * 0.48,
        ),
        *("EXG Channel 1", 250, FINE_UV, None),
    ),
    "opensignals": (
        f"# OpenSignals Text File Format. Version 1\n# {json.dumps({'00:11': OPENSIGNALS})}\n# EndOfHeader\n"
        + rows("{wrapped}\t0\t1\t{uv:.0f}\t{adc:.0f}\t512\t", wrapped=np.arange(N) % 16),
        *("ECG A2", 1000, COUNTS, None),
    ),
    "biopac": (
        f"{BIOPAC}min\tCH1\tCH2\t\n\t{N}\t{N}\t\n" + rows("{minutes:g}\t{breath}\t{mv}\t", 500),
        *("ECG (.05 - 150 Hz)", 500, MV, 1),
    ),
    "biopac no time": (
        f"{BIOPAC}CH1,CH2,\n{N},{N},\n" + rows("{breath},{mv},"),
        "ECG (.05 - 150 Hz)",
        500,
        MV,
        1,
    ),
    "labchart": (
        LABCHART + rows("{t:g}\t{breath}\t{mv}{note}", note=["\t#* stand up" * (i == 70) for i in range(N)]),
        *("ECG", 250, MV, 1),
    ),
    "labchart de": (commas(LABCHART + rows("{t:g}\t{breath}\t{mv}")), "ECG", 250, MV, 1),
    "rdsamp -p": (rows("{t:15.3f}\t{mv:7.3f}", 360), "ECG", 360, MV, None),
    "rdsamp -p -v": (
        "   Elapsed time\t     V5\t   MLII\n      (seconds)\t   (mV)\t   (mV)\n"
        + rows("{t:15.3f}\t{other:7.3f}\t{mv:7.3f}", 360),
        *("MLII", 360, MV, 1),
    ),
    "rdsamp -c -pe -v": (
        "'Elapsed time','MLII','V1'\n'hh:mm:ss.mmm','mV','mV'\n" + rows("'0:{t:06.3f}',{mv},{other}", 360),
        *("MLII", 360, MV, 1),
    ),
    "rdsamp -c -pd -v": (
        "'Time and date','II'\n'hh:mm:ss.mmm dd/mm/yyyy','mV'\n"
        + rows("'[{when:%H:%M:%S}.{milli} {when:%d/%m/%Y}]',{mv}", 125),
        *("II", 125, MV, 1),
    ),
    "rdsamp -c -pS -v": (
        "'sample interval','MLII'\n'0.00277778 sec','mV'\n" + rows("{i},{mv}"),
        "MLII",
        360,
        MV,
        1,
    ),
    "pandas": (",time,ecg_mV\n" + rows("{i},{t},{mv}"), "ecg_mV", 250, MV, 1),
    "pandas dates": (
        ",ECG_Rate,ECG_Raw\n" + rows("{when}+01:00,{breath},{mv}", 200),
        "ECG_Raw",
        200,
        MV,
        None,
    ),
    "pandas timedelta": ("t,II\n" + rows("0 days 00:00:{t:09.6f},{mv}"), "II", 250, MV, None),
    "pandas unnamed": ("0,1\n" + rows("{t},{mv}"), "ECG", 250, MV, None),
    "r": ('"time" "ecg"\n' + rows('"{i}" {t} {mv}'), "ecg", 250, MV, None),
    "numpy": ("# fs = 1,000 Hz, low-pass 150 Hz\n# ecg\n" + rows("{mv:.18e}"), "ecg", 1000, MV, None),
    "excel de": (
        "Messung 3;;\n;;\nZeit (s);EKG;Notiz\n;µV;\n" + commas(rows("{t:g};{uv:g};")),
        "EKG",
        250,
        UV,
        1e-3,
    ),
    "quoted commas": (
        "Time,ECG\n" + commas(rows('"{t:.3f}"|"{mv}"')).replace("|", ","),
        "ECG",
        250,
        MV,
        None,
    ),
    "spaces and commas": ("Time (s)  ECG (mV)\n" + commas(rows("{t:.3f}  {mv}")), "ECG (mV)", 250, MV, 1),
    "thousands": ("t_ms;ECG\n" + rows("{ms:,.0f};{adc:,.0f}"), "ECG", 250, COUNTS, None),
    "thousands de": ("t_ms;ECG\n" + rows("{ms:,.0f};{adc:,.0f}").replace(",", "."), "ECG", 250, COUNTS, None),
    "arduino": (rows("{when:%H:%M:%S}.{milli} -> {adc:.0f}"), "ECG", 250, COUNTS, None),
    "whole seconds": (
        "Date,Time,ECG\n" + rows("{when:%m/%d/%Y},{when:%I:%M:%S %p},{mv}", 128),
        "ECG",
        128,
        MV,
        None,
    ),
    "time last": (
        "value,label,micros\n" + rows("{mv},N,{stamp}", stamp=np.arange(N) * 2000),
        "value",
        500,
        MV,
        None,
    ),
    "withings": (
        f"date,type,frequency,duration,wearposition,signal\n"
        f'"2020-01-01 10:00:00",1,300,5,1,"{",".join(f"{v:.0f}" for v in UV)}"\n',
        *("ECG", 300, UV, None),
    ),
    "a label a line": (
        "Sample Rate: 250Hz\nChannel #: 1\nLabel: V1\nChannel #: 2\nLabel: II\n[Data]\n"
        + rows("{other},{mv}"),
        *("II", 250, MV, None),
    ),
    "labels on a line": ("# Labels:= PPG\tECG\n" + rows("{t}\t{other}\t{mv}"), "ECG", 250, MV, None),
    "labels between spaces": ("Channels: Resp V5\n" + rows("{t} {other} {mv}"), "V5", 250, MV, None),
    "a label of two words": ("Channel: Lead I\n" + rows("{t} {mv}"), "Lead I", 250, MV, None),
    "zeros first": (
        "%Sample Rate = 250 Hz\n0.0,0.0,0.0,0.0\n"
        + rows("{i}, {uv}, {stamp}, {when:%H:%M:%S}.{milli}", stamp=1577880000000 + 4 * np.arange(N)),
        *("ECG", 250, UV, None),
    ),
    "zeros under a heading": (
        "index,ecg,timestamp\n0,0,0\n" + rows("{i},{uv},{stamp:.3f}", stamp=1.6e9 + np.arange(N) / 250),
        *("ecg", 250, UV, None),
    ),
    "10 kHz": ("time,ecg\n" + rows("{t},{mv}", 10_000), "ecg", 10_000, MV, None),
    "leads in rows": (
        "Sampling rate: 0.5 kHz\n"
        + "".join(f"{name},{','.join(map(str, x))}\n" for name, x in (("V1", UNCLASSIFIED), ("II", MV))),
        *("II", 500, MV, None),
    ),
}
TIMED = "time,ecg\n" + rows("{t:.3f},{mv}")


@pytest.fixture
def read(tmp_path):
    def write_and_open(text, encoding="utf-8", **options):
        (path := tmp_path / "ecg.csv").write_bytes(text.encode(encoding))
        lead = open_recording(path, **options)
        return lead, lead.read(0, lead.n_samples)

    return write_and_open


def edited(text, number, line):
    """``text`` with its line of this number, from 1, replaced."""
    lines = text.split("\n")
    return "\n".join([*lines[: number - 1], line, *lines[number:]])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(read, layout):
    text, name, fs, samples, mv_per_unit = LAYOUTS[layout]
    lead, values = read(text)
    assert (lead.name, lead.fs, lead.mv_per_unit) == (name, fs, mv_per_unit)
    np.testing.assert_array_equal(values, samples)


@pytest.mark.parametrize("layout", ["apple de", "polar", "opensignals", "excel de"])
@pytest.mark.parametrize(
    ("encoding", "ending"),
    [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\n"),
        ("cp1252", "\r"),
        ("utf-8", "\r\r\n"),
    ],
)
def test_encoding_line_ending_title_and_empty_rows_change_nothing(read, layout, encoding, ending):
    text, name, fs, samples, mv_per_unit = LAYOUTS[layout]
    lines = ["Export 2 of März 2020", "", *text.split("\n"), ""]
    lines.insert(700, "")
    lead, values = read(ending.join(lines), encoding)
    assert (lead.name, lead.fs, lead.mv_per_unit) == (name, fs, mv_per_unit)
    np.testing.assert_array_equal(values, samples)


def test_cyrillic_code_page(read):
    lead, _ = read(
        "Запись пациента номер один\nВремя (мс);Дыхание;ЭКГ (мВ)\n" + rows("{ms};{other};{mv}"), "cp1251"
    )
    assert (lead.name, lead.fs, lead.mv_per_unit) == ("ЭКГ (мВ)", 250, 1)


@pytest.mark.parametrize("layout", ["rdsamp -c -pd -v", "opensignals", "thousands", "apple de"])
def test_small_blocks_give_the_same(read, layout, monkeypatch):
    monkeypatch.setattr(text_lines, "_BLOCK_CHARS", 6000)
    text, _, fs, samples, _ = LAYOUTS[layout]
    lead, values = read(text)
    assert lead.fs == fs
    np.testing.assert_array_equal(values, samples)


@pytest.mark.parametrize(
    "text",
    [
        rows("{adc:.0f}"),
        rows("{i},{adc:.0f}"),
        rows("{i:15}\t{adc:7.0f}"),
        "'sample #','MLII','V1'\n" + rows("{i},{adc:.0f},{uv:.0f}"),
        ",0\n" + rows("{i},{adc:.0f}"),
        "time,ecg\n" + rows("{i},{adc:.0f}"),
        "Low-pass,150 Hz\nHeart rate,120\nQT interval,4 ms\n" + rows("{adc:.0f}"),
        "id,waveform_samples,heart_rate\n7,[" + "  ".join(f"{value:.0f}" for value in COUNTS) + "],61\n",
    ],
    ids=["bare", "counter", "rdsamp", "rdsamp -c -v", "pandas", "time by ones", "other hertz", "fitbit"],
)
def test_no_rate_is_assumed(read, text):
    with pytest.raises(InputError, match="--fs"):
        read(text)
    lead, values = read(text, fs=360)
    assert lead.fs == 360
    np.testing.assert_array_equal(values, COUNTS)


def test_unnamed_columns_give_the_one_with_spikes(read):
    with pytest.warns(InputWarning, match="--lead chooses from 0 'column 2', 1 'column 3'"):
        lead, values = read(rows("{t:.3f} {breath} {mv}"))
    assert lead.name == "column 3"
    np.testing.assert_array_equal(values, MV)


@pytest.mark.parametrize("wanted", ["V1", "v1", "1", 1])
def test_lead_by_name_or_by_number_among_the_signals(read, wanted):
    np.testing.assert_array_equal(read(LAYOUTS["rdsamp -c -pe -v"][0], lead=wanted)[1], UNCLASSIFIED)


def test_lead_chooses_among_the_recordings_of_one_export(read):
    second = f'"2020-01-02 10:00:00",1,500,2,1,"{",".join(map(str, UNCLASSIFIED[:1000]))}"\n'
    lead, values = read(LAYOUTS["withings"][0] + second, lead="1")
    assert lead.fs == 500
    np.testing.assert_array_equal(values, UNCLASSIFIED[:1000])


@pytest.mark.parametrize("event", ["peak", "ECG on"])
def test_a_column_of_events_drops_no_row(read, event):
    events = [event if i % 100 == 0 else "none" for i in range(N)]
    np.testing.assert_array_equal(read("time,event,ecg\n" + rows("{t},{event},{mv}", event=events))[1], MV)


def test_time_cannot_be_chosen_as_the_lead(read):
    with pytest.raises(InputError, match=r"no lead 'Elapsed time'.* 0 'MLII', 1 'V1'$"):
        read(LAYOUTS["rdsamp -c -pe -v"][0], lead="Elapsed time")


@pytest.mark.parametrize(
    "above",
    [
        "Name,Ada Doe",
        "Patient ID,Doe",
        "Date of Birth,1985-12-10",
        "ECG of Ada Doe",
        "Label: Doe II",
        "Age,1",
    ],
)
@pytest.mark.parametrize("template", ["{mv}", "{t:.3f},{mv}"])
def test_a_persons_details_are_no_heading(read, above, template):
    assert read(f"{above}\n{rows(template)}", fs=250)[0].name == "ECG"


@pytest.mark.parametrize("missing", ["", "NaN", "-", "#N/A", "inf", "-32768"])
@pytest.mark.parametrize("row", [0, 900])
def test_missing_sample_keeps_its_place(read, missing, row):
    _, values = read(edited(TIMED, row + 2, f"{row / 250},{missing}"))
    np.testing.assert_array_equal(values, np.where(np.arange(N) == row, np.nan, MV))


@pytest.mark.parametrize("layout", ["polar", "rdsamp -c -pe -v", "pandas", "rdsamp -c -pS -v", "opensignals"])
def test_lost_rows_become_a_gap(read, layout):
    text, _, fs, samples, _ = LAYOUTS[layout]
    lines = text.splitlines()
    lost = 5 if layout == "opensignals" else 333
    with pytest.warns(InputWarning, match="missing in 1 gap"):
        lead, values = read("\n".join(lines[:-910] + lines[-910 + lost :]))
    assert lead.fs == fs
    np.testing.assert_array_equal(
        values, np.where(np.isin(np.arange(N), np.arange(lost) + 590), np.nan, samples)
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (edited(TIMED, 900, "3.592,0.1x"), "line 900 has '0.1x'"),
        (edited(commas(FINE), 9, "-6,123x"), "line 9 has '-6,123x'"),
        (edited(TIMED, 3, "0.004,oops"), "line 3 has 'oops'"),
        (edited(TIMED, 900, "3.592"), "line 900 has 1 cells where the table has 2"),
        (edited(TIMED, 900, "3.592,0,125"), "line 900 has 3 cells"),
        (edited(TIMED, 900, '3.592,"0,125"'), "line 900 has '0,125'"),
        (edited(rows("{mv}"), 900, "#DIV/0!"), "line 900 has '#DIV/0!'"),
        (
            "time,ecg\n" + rows("{when:%H:%M:%S.%f},{cell}", cell=commas(FINE).split()),
            "commas seem to mark both",
        ),
        ("fs=50\n" + rows("{mv}"), "states 50 Hz, outside"),
        (TIMED + TIMED, "line 1,502 has 'time'.*second block"),
        (LAYOUTS["labchart"][0] * 2, "line 1,506 .*second block"),
        (
            "# Sampling Rate (Hz):= 250\n# Labels:= PPG\n" + rows("{adc}"),
            "no channel is named as ECG.*0 'PPG'",
        ),
        ("time,ecg\n" + rows("{t},{mv}", 25), "steps by 0.04, .*--fs"),
        (TIMED + rows("{t:.3f},{mv}"), "goes back at sample 1,500.*--fs"),
        ("time,ecg\n" + "\n".join(TIMED.split()[:0:-1]), "runs backwards"),
        ("Sample rate,500 Hz\n" + TIMED, "header states 500 Hz and its time column 250 Hz.*--fs"),
        ("fs=500\nSampling interval: 4 ms\n" + rows("{mv}"), "both 250 and 500 Hz"),
        ("Time (s),ecg\n" + rows("{t},{mv}", 25), "steps by 0.04 s.*--fs"),
        ("time,ecg\n" + commas(rows("{t:.3f},{mv:.3f}")), "commas seem to mark both"),
        (
            commas(rows("{value:.1f}", value=COUNTS + np.arange(N) % 7 / 10)),
            "may be one number or two",
        ),
        ("time_s,label\n" + rows("{t},N"), "no signal"),
        ("time,resp,hr\n" + rows("{t},{breath},{adc}"), "no channel is named as ECG.*0 'resp', 1 'hr'"),
        (LAYOUTS["withings"][0] + LAYOUTS["withings"][0].split("\n")[1], "holds 2 recordings"),
        ("Dear reader,\nthere is no ECG in these 2 lines.\n", "no table"),
        ("time,ecg\n", "no table"),
    ],
    ids=lambda value: value[:24] if len(value) < 80 else "",
)
def test_what_cannot_be_trusted_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "fs", "used", "warning"),
    [
        (TIMED, 360, 360, "time column gives 250 Hz; --fs 360 is used"),
        ("fs=250\n" + TIMED, 360, 250, "own rate of 250 Hz is used"),
        ("Sample rate,500 Hz\n" + TIMED, 500, 500, "time column 250 Hz; --fs 500 is used"),
        (TIMED + rows("{t:.3f},{mv}"), 250, 250, "goes back"),
        (rows("{ms:.0f},{mv}"), None, 250, "column 1 is taken as time"),
        (TIMED + "End of data\n", None, 250, "ends before line 1,502"),
        ("time,value\n" + rows("{t},{other}\n{t},{mv}"), None, 500, "alternate between 2 leads"),
        (TIMED + "6.0", None, 250, "ends before line 1,502"),
        (edited(rows("{mv}"), 900, "\n" * 50), 250, 250, "51 empty rows"),
    ],
    ids=["--fs", "stated", "header", "restart", "unnamed ms", "footer", "turns", "cut off", "empty rows"],
)
def test_a_judgement_is_never_silent(read, text, fs, used, warning):
    with pytest.warns(InputWarning, match=warning):
        assert read(text, fs=fs)[0].fs == used


@pytest.mark.parametrize("damage", ["about {}", "?{}", "#DIV/0!", "oops"])
@pytest.mark.parametrize("row", [0, 2])
@pytest.mark.parametrize("layout", ["apple", "apple de", "numpy", "pandas", "rdsamp -c -pe -v", "time last"])
def test_a_damaged_cell_among_the_first_rows_is_not_taken_for_a_title(read, layout, row, damage):
    text, name, _, samples, _ = LAYOUTS[layout]
    lines = text.splitlines()
    cell, mark, rest = (lines[row - N], "", "") if layout == "apple de" else lines[row - N].partition(",")
    number = len(lines) - N + row + 1
    with pytest.warns(InputWarning, match=f"line {number} seems to be a row with a damaged cell"):
        lead, values = read(edited(text, number, damage.format(cell) + mark + rest))
    assert lead.name == name
    np.testing.assert_array_equal(values, samples[row + 1 :])


@pytest.mark.parametrize("template", ["{1},{0}", "{0};{1}", "{1}\t{0}", "{0},{1},checked"])
def test_decimals_that_a_spreadsheet_cut_off_are_not_taken_for_the_lead(read, template):
    lines = ["Messrate,512 Hertz", "Ableitung,Ableitung I", "Einheit,µV", *commas(FINE).split()]
    with pytest.warns(InputWarning, match="decimals that were cut off"):
        _, values = read("\n".join(template.format(*line.split(",")) for line in lines))
    np.testing.assert_array_equal(values, np.trunc(FINE_UV))


@pytest.mark.parametrize(("tag", "first"), [("ECG", 700), ("raw", 100)])
def test_rows_of_other_streams_are_left_out_and_fs_beats_a_wrong_clock(read, monkeypatch, tag, first):
    monkeypatch.setattr(text_lines, "_BLOCK_CHARS", 6000)
    beats = [f"\n{i / 100},Heart Rate,61 bpm" * (i in range(first, first + 800, 100)) for i in range(N)]
    with pytest.warns(InputWarning) as caught:
        lead, values = read(
            "time,source,value\n" + rows("{t}," + tag + ",{mv}{beat}", 100, beat=beats), fs=250
        )
    assert [str(warning.message) for warning in caught] == [
        "8 rows of other streams, as column 2 names them, are left out",
        "its time column gives 100 Hz; --fs 250 is used",
    ]
    assert lead.fs == 250
    np.testing.assert_array_equal(values, MV)


@pytest.mark.filterwarnings("ignore::pvc_lightning.errors.InputWarning")
@settings(derandomize=True, deadline=None, max_examples=120)
@given(
    st.sampled_from(sorted(LAYOUTS)),
    st.integers(0, 1500),
    st.lists(
        st.tuples(st.integers(0, 600), st.sampled_from([*'\n,;\t "#-.:0e[', "", "9" * 30, "1e999"])),
        max_size=6,
    ),
)
def test_damage_gives_a_lead_or_an_input_error(tmp_path_factory, layout, length, edits):
    text = LAYOUTS[layout][0][:length]
    for at, character in edits:
        text = text[:at] + character + text[at + 1 :]
    (path := tmp_path_factory.getbasetemp() / "damaged.csv").write_text(text, encoding="utf-8")
    with suppress(InputError):
        lead = open_recording(path, fs=250)
        assert len(lead.read(0, 10)) == min(lead.n_samples, 10)
