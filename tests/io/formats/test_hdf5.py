import h5py
import hdf5storage
import numpy as np
import pytest

from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.recording import open_recording
from tests.io.signals import EEG, FS, II, PULSE, V1, N, check


def write(path, items):
    """Each item is a dataset, or with ``@`` in its name an attribute."""
    with h5py.File(path, "w") as file:
        for key, value in items.items():
            owner, is_attribute, name = key.rpartition("@")
            (file[owner or "/"].attrs if is_attribute else file)[name] = value
    return path


def device(address, fs, counter, *channels):
    items = {f"{address}/raw/nSeq": counter.astype("u2")[:, None], f"{address}@sampling rate": np.int32(fs)}
    for number, (sensor, values) in enumerate(channels, 1):
        name = f"{address}/raw/channel_{number}"
        items |= {name: values[:, None], f"{name}@sensor": sensor, f"{name}@label": f"CH{number}"}
    return items | {
        f"{address}/digital/digital_1": 0 * counter[:, None],
        f"{address}/events/sync": np.zeros((0, 3)),
    }


@pytest.mark.parametrize(
    ("variables", "name"),
    [
        ({"name": "Ada Doe", "x": II, "Fs": 250.0, "good": II > 0, "none": np.zeros((0, 0))}, "x"),
        ({"r": {"x": np.c_[PULSE, II], "leads": np.array(["PPG", "V5"], object), "fs": 250.0}}, "V5"),
        (
            {
                "data": np.array([V1, II]),
                "labels": np.array([[*"V1"], [*"II"]]),
                "isi": 4.0,
                "isi_units": "ms",
            },
            "II",
        ),
        (
            {
                "EEG": {
                    "data": np.array([EEG, II]),
                    "srate": 250.0,
                    "chanlocs": np.array([("Cz", 1.0), ("EKG", 2.0)], [("labels", object), ("X", object)]),
                }
            },
            "EKG",
        ),
    ],
    ids=["vector", "cell of names", "rows of characters", "array of structures"],
)
def test_matlab_7_3(tmp_path, variables, name):
    hdf5storage.savemat(path := str(tmp_path / "a.mat"), variables, store_python_metadata=False)
    check(open_recording(path), name, II)


@pytest.mark.parametrize(
    ("items", "name"),
    [
        ({"ecg": II, "@fs": FS}, "ecg"),
        ({"Ada Doe/x": II, "Ada Doe/x@sample_rate": "250 Hz", "Ada Doe/x@label": "Doe_ECG"}, "x"),
        ({"PPG/data": np.tile(PULSE, 2), "PPG@fs": 500, "ECG/data": II, "ECG@fs": FS}, "ECG.data"),
        ({"a": PULSE, "a@modality": "ppg", "a@SR": 125, "b": II, "b@modality": "ecg", "b@SR": FS}, "ecg"),
        (
            {"x": np.c_[V1, II], "leads": np.array([b"V1", b"II"]), "fs": FS, "image": np.zeros((9, 9, 9))},
            "II",
        ),
        ({"table": np.rec.fromarrays([np.arange(N) / FS, PULSE, II], names="time,ppg,ecg")}, "ecg"),
    ],
    ids=["attribute", "patient's group", "a group a sensor", "labelled datasets", "names beside", "compound"],
)
def test_names_and_rates_are_found_where_they_stand(tmp_path, items, name):
    check(open_recording(write(tmp_path / "a.any", items)), name, II)


def test_names_in_a_table_of_channels(tmp_path):
    info = np.array([(b"V1", b"mV"), (b"II", b"mV")], [("ChannelName", "S8"), ("Units", "S8")])
    lead = open_recording(
        write(tmp_path / "a.h5", {"Data": np.array([V1, II]), "Info": info, "@Fs": [250.0]})
    )
    check(lead, "II", II)
    assert lead.mv_per_unit == 1


def test_one_of_several_recordings_is_not_chosen_in_silence(tmp_path):
    path = write(tmp_path / "a.h5", {"a/ecg": II, "b/ecg": V1[:999], "@fs": FS})
    with pytest.warns(InputWarning, match="a shorter one, such as 'ecg 2'"):
        check(open_recording(path), "ecg", II)
    check(open_recording(path, "ecg 2"), "ecg 2", V1[:999])


def test_opensignals_with_two_devices(tmp_path):
    items = device("00:01", 1000, np.arange(2 * N), ("EEG", np.tile(EEG, 2)))
    items |= device("00:02", FS, np.arange(N) % 16, ("BVP", PULSE), ("ECG", II))
    path = write(tmp_path / "a.h5", items)
    check(open_recording(path), "ECG CH2", II)
    assert open_recording(path, "EEG").fs == 1000


def test_opensignals_counter_shows_lost_samples_until_it_stops(tmp_path):
    counter = np.delete(np.minimum(np.arange(N) + 64_000, 65_535), np.s_[700:720])
    path = write(tmp_path / "a.h5", device("00:01", FS, counter, ("RAW", np.delete(II, np.s_[700:720]))))
    with pytest.warns(InputWarning, match="0.080 s are missing in 1 gap"):
        check(open_recording(path), "CH1", np.r_[II[:700], [np.nan] * 20, II[720:]])


@pytest.mark.parametrize("kind", ["link", "link behind a link", "virtual", "storage"])
def test_nothing_is_read_from_another_file(tmp_path, kind):
    other = str(write(tmp_path / "other.h5", {"ecg": V1}))
    V1.tofile(tmp_path / "other.raw")
    with h5py.File(path := write(tmp_path / "a.h5", {"@fs": FS}), "a") as file:
        if kind == "virtual":
            layout = h5py.VirtualLayout((N,), float)
            layout[:] = h5py.VirtualSource(other, "ecg", (N,))
            file.create_virtual_dataset("ecg", layout)
        elif kind == "storage":
            file.create_dataset("ecg", (N,), float, external=[(str(tmp_path / "other.raw"), 0, 8 * N)])
        elif kind == "link":
            file["ecg"] = h5py.ExternalLink(other, "ecg")
        else:
            file["out"], file["ecg"] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/out/ecg")
        np.testing.assert_array_equal(file["ecg"], V1)
    with pytest.raises(InputError, match="links are not followed"):
        open_recording(path)
    with h5py.File(path, "a") as file:
        file["x"] = II
    with pytest.warns(InputWarning, match="links to other files are not followed"):
        check(open_recording(path), "x", II)


def test_a_group_that_holds_itself_ends(tmp_path):
    with h5py.File(path := write(tmp_path / "a.h5", {"g/ecg": II, "@fs": FS}), "a") as file:
        file["g/a"] = file["g/b"] = file["g/c"] = file["g/d"] = file["g"]
    check(open_recording(path), "ecg", II)


@pytest.mark.parametrize(
    ("shape", "chunks", "cause"), [(10**12, 1000, "the limit is 256 GB"), (10**8, 10**8, "chunks of over")]
)
def test_a_small_file_that_claims_too_much_is_refused(tmp_path, shape, chunks, cause):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("ecg", (shape,), float, chunks=(chunks,), compression="gzip")
    with pytest.raises(InputError, match=cause):
        open_recording(path, fs=FS)


def test_a_file_that_is_cut_off_before_its_samples(tmp_path):
    path = write(tmp_path / "a.h5", {"ecg": II})
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged HDF5"):
        open_recording(path, fs=FS)


@pytest.mark.parametrize(
    ("attributes", "factor"),
    [
        ({"unit": "volts", "conversion": 2e-6, "offset": 1e-4}, 0.5),
        ({"units": "mV", "scale_factor": [1e-3], "add_offset": [0.1]}, None),
    ],
    ids=["NWB", "CF"],
)
def test_stored_numbers_are_scaled_as_their_attributes_say(tmp_path, attributes, factor):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        counts = np.r_[(1000 * II - 100).round(), -999].astype("i2")
        file.create_dataset("ECG/data", data=counts).attrs.update(attributes, rate=FS, _FillValue=-999)
        if factor:
            file["ECG/channel_conversion"] = [factor]
    check(open_recording(tmp_path / "a.h5"), "ECG.data", np.r_[II, np.nan])
