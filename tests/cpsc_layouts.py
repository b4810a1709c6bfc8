"""Writes simulated records in the layouts of CPSC 2018 and 2020."""

import numpy as np
from scipy.io import savemat

from pvc_lightning.databases.readers.cpsc import TWELVE_LEADS
from pvc_lightning.ecg.simulator import simulate_ecg


def _indices(beats, symbol, dtype):
    """As MATLAB has them: counted from 1, and here backwards."""
    return (beats.samples[beats.symbols == symbol] + 1)[::-1].astype(dtype)


def write_cpsc2018(folder, first_release=False, positions=True, n_records=12):
    """Records of unequal length; every third is normal, or has another diagnosis. Returns each with its beats."""
    folder.mkdir(parents=True)
    written, reference = {}, ["Recording,First_label,Second_label,Third_label"]
    for number in range(n_records):
        name = f"A{number + 1:04d}"
        record, beats = simulate_ecg(14 + number / 2, 500, TWELVE_LEADS, seed=number)
        beats = beats[(beats.symbols != "N") & (number % 3 > 0)]
        labels = [label for symbol, label in (("A", 6), ("V", 7)) if symbol in beats.symbols] or [
            1 + number % 2
        ]
        if first_release:
            savemat(
                folder / f"{name}.mat",
                {"ECG": {"sex": "Male", "age": 50, "data": record.signal.astype(float)}},
            )
            reference.append(",".join([name, *map(str, labels), "", ""][:4]))
        else:
            savemat(folder / f"{name}.mat", {"val": np.rint(1000 * record.signal).astype("i2")}, format="4")
            codes = {
                1: "Normal",
                2: "AF",
                6: "284470004",
                7: ("PVC", "164884008", "427172004")[number // 3 % 3],
            }
            lines = [f"{name} 12 500 {record.signal.shape[1]}"]
            lines += [f"{name}.mat 16+24 1000/mV 16 0 0 0 0 {lead}" for lead in TWELVE_LEADS]
            (folder / f"{name}.hea").write_text(
                "\n".join([*lines, f"#Dx: {','.join(codes[n] for n in labels)}\n"])
            )
        if positions and len(beats):
            marks = {
                "result_positions_PAC": _indices(beats, "A", "u2"),
                "result_positions_PVC": _indices(beats, "V", "i4"),
            }
            savemat(folder / f"{name}_position_labels.mat", marks)
        written[name] = record, beats
    if first_release:
        (folder / "REFERENCE.csv").write_text("\n".join(reference) + "\n")
    return written


def group_as_published(folder, size=2):
    """Moves the records into g1, g2…, whose RECORDS files each name one record too many, as PhysioNet's do."""
    headers = sorted(folder.glob("*.hea"))
    for start in range(0, len(headers), size):
        group = folder / f"g{start // size + 1}"
        group.mkdir()
        (group / "RECORDS").write_text(
            "".join(f"{path.stem}\n" for path in headers[start : start + size + 1])
        )
        for header in headers[start : start + size]:
            text = header.read_text().replace("16+24 1000/mV", "16x1+24 1000.0(0)/mV").replace("#Dx", "# Dx")
            (group / header.name).write_text(text)
            header.unlink()
            header.with_suffix(".mat").rename(group / f"{header.stem}.mat")


def write_cpsc2020(folder, n_records=5):
    """Returns each record with its ectopic beats."""
    written = {}
    for part in ("data", "ref"):
        (folder / part).mkdir(parents=True)
    for number in range(1, n_records + 1):
        record, beats = simulate_ecg(40, 400, ("II",), seed=number)
        savemat(folder / "data" / f"A{number:02d}.mat", {"ecg": record.signal.T.astype(float)})
        marks = {"S_ref": _indices(beats, "A", float)[:, None], "V_ref": _indices(beats, "V", float)[:, None]}
        savemat(folder / "ref" / f"R{number:02d}.mat", {"ref": marks})
        written[f"A{number:02d}"] = record, beats[beats.symbols != "N"]
    return written
