import tracemalloc

import numpy as np
import pydicom
import pytest
from pydicom import Dataset, uid
from pydicom.data import get_testdata_file

from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.leads import NoSignalError
from pvc_lightning.io.recording import open_recording
from tests.io.signals import FS, II, V1, check, check_damage

COUNTS = (np.c_[V1, II] * 2000).round()


def dataset(**fields):
    result = Dataset()
    result.update(fields)
    return result


def group(counts=COUNTS, sources=(("2:3", "V1"), ("2:2", "Einthoven 2")), order="<", **fields):
    channels = [
        dataset(
            ChannelSourceSequence=[dataset(CodeValue=code, CodeMeaning=meaning)],
            ChannelSensitivity="1",
            ChannelSensitivityCorrectionFactor="0.5",
            ChannelSensitivityUnitsSequence=[dataset(CodeValue="uV")],
        )
        for code, meaning in sources
    ]
    return dataset(
        NumberOfWaveformChannels=2,
        NumberOfWaveformSamples=len(counts),
        SamplingFrequency=str(FS),
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
        WaveformData=counts.astype(f"{order}i2").tobytes(),
        **fields,
    )


def write(path, groups, syntax=uid.ExplicitVRLittleEndian, is_open_ended=False):
    file = dataset(SOPClassUID=uid.GeneralECGWaveformStorage, SOPInstanceUID="1.2", PatientName="Doe^Ada")
    file.WaveformSequence, file.DataSetTrailingPadding = groups, bytes(8)
    file["WaveformSequence"].is_undefined_length = is_open_ended
    for each in groups:
        each.is_undefined_length_sequence_item = is_open_ended
        for keyword in {"WaveformData", "WaveformPaddingValue"} & set(each.dir()):
            each[keyword].VR = "OW"
    file.file_meta = pydicom.FileMetaDataset(dataset(TransferSyntaxUID=syntax))
    pydicom.dcmwrite(path, file, enforce_file_format=True)
    return path


def test_a_real_twelve_lead_record_equals_what_pydicom_reads():
    path = get_testdata_file("waveform_ecg.dcm", download=False)
    expected = pydicom.dcmread(path).waveform_array(0) / 1000
    check(open_recording(path), "Lead II", expected[:, 1], 1000)
    check(open_recording(path, "aVF"), "Lead aVF", expected[:, 5], 1000)


@pytest.mark.parametrize("is_open_ended", [False, True])
@pytest.mark.parametrize(
    "syntax", [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian, uid.ExplicitVRBigEndian]
)
def test_the_rhythm_is_read_in_every_syntax_and_wherever_it_stands(tmp_path, syntax, is_open_ended):
    order = "<" if syntax.is_little_endian else ">"
    median = group(COUNTS[:300], order=order, MultiplexGroupLabel="MEDIAN BEAT")
    groups = [median, group(COUNTS[:625], order=order), group(order=order)]
    check(open_recording(write(tmp_path / "1.2.3", groups, syntax, is_open_ended)), "Lead II", II)


def test_a_file_without_a_preamble(tmp_path):
    path = write(tmp_path / "a.dcm", [group()])
    path.write_bytes(path.read_bytes()[132:])
    check(open_recording(path), "Lead II", II)


def test_padding_is_missing_and_other_codes_go_by_their_meaning(tmp_path):
    counts = np.r_[COUNTS, np.full((100, 2), -9999)]
    padded = group(counts, (("1", "Pressure"), ("2", "ECG")), WaveformPaddingValue=np.int16(-9999).tobytes())
    check(open_recording(write(tmp_path / "a.dcm", [padded])), "ECG", np.r_[II, [np.nan] * 100])


def test_zeros_are_padding_only_in_long_runs(tmp_path):
    counts, expected = COUNTS.copy(), II.copy()
    counts[[5, *range(320, 340), *range(1000, 1200)]] = 0
    expected[counts[:, 1] == 0], expected[1000:1200] = 0, np.nan
    lead = open_recording(write(tmp_path / "a.dcm", [group(counts, WaveformPaddingValue=bytes(2))]))
    check(lead, "Lead II", expected)
    assert np.isnan(lead.read(1190, 1200)).all()


def test_groups_that_follow_each_other_are_one_recording(tmp_path):
    parts = [
        group(COUNTS[a:b], MultiplexGroupTimeOffset=str(500 + 4 * a))
        for a, b in ((500, 1000), (0, 500), (1250, None))
    ]
    with pytest.warns(InputWarning, match="1.000 s are missing in 1 gap, at 4.000 s"):
        lead = open_recording(write(tmp_path / "a.dcm", parts))
    check(lead, "Lead II", np.r_[II[:1000], [np.nan] * 250, II[1250:]])


@pytest.mark.parametrize("status", ["INVALID", "DISCONNECTED", ["UNZEROED", "TEST DATA"]])
def test_the_status_of_a_channel_that_is_read_is_passed_on(tmp_path, status):
    first, second = (leads := group()).ChannelDefinitionSequence
    first.ChannelStatus, second.ChannelStatus = status, "OK"
    check(open_recording(path := write(tmp_path / "a.dcm", [leads])), "Lead II", II)
    with pytest.warns(InputWarning, match=f"'Lead V1' as {np.ravel(status)[-1]};"):
        open_recording(path, "V1")


def test_the_samples_stay_on_disk(tmp_path):
    path = write(tmp_path / "a.dcm", [group(np.tile(COUNTS, (1000, 1)))])
    open_recording(path)
    tracemalloc.start()
    lead = open_recording(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 5
    np.testing.assert_allclose(lead.read(lead.n_samples - len(II), lead.n_samples), II * 1000)


def test_refusals(tmp_path):
    with pytest.raises(NoSignalError, match="without a waveform"):
        open_recording(get_testdata_file("CT_small.dcm", download=False))
    with pytest.raises(InputError, match="deflated"):
        open_recording(write(tmp_path / "a.dcm", [group()], uid.DeflatedExplicitVRLittleEndian))


def test_damage_gives_a_lead_or_an_input_error(tmp_path):
    check_damage(write(tmp_path / "a.dcm", [group()]), 800, examples=100)
