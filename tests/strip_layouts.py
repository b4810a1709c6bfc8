"""Writes tiny records in the layouts that PhysioNet publishes cinc2015, cinc2017 and chapman in."""

import numpy as np
from scipy.io import savemat

N_SAMPLES = 50


def write_strip(stem, fs, leads, comments=()):
    stem.parent.mkdir(parents=True, exist_ok=True)
    savemat(f"{stem}.mat", {"val": np.full((len(leads), N_SAMPLES), 500, "i2")}, format="4")
    lines = [f"{stem.name} {len(leads)} {fs} {N_SAMPLES}"]
    lines += [f"{stem.name}.mat 16+24 1000/mV 16 0 0 0 0 {lead}" for lead in leads]
    stem.with_suffix(".hea").write_text("\n".join([*lines, *comments]) + "\n")


def write_cinc2015(project, alarms):
    """``training/v100s``, with a pulse wave after the ECG leads, and the alarms and a list of the records beside it."""
    for record in alarms:
        write_strip(project / "training" / record, 250, ["II", "V", "PLETH"])
    (project / "training" / "RECORDS").write_text("".join(f"{record}\n" for record in alarms))
    (project / "training" / "ALARMS").write_text(
        "".join(f"{record},{row}\n" for record, row in alarms.items())
    )
    return project


def write_cinc2017(project, labels):
    """``training/A00/A00001``, with the labels and a list of the records in ``training``."""
    places = {f"{record[:3]}/{record}": label for record, label in labels.items()}
    for place in places:
        write_strip(project / "training" / place, 300, ["ECG"])
    (project / "training" / "RECORDS").write_text("".join(f"{place}\n" for place in places))
    rows = "".join(f"{place},{label}\n" for place, label in places.items())
    (project / "training" / "REFERENCE-v3.csv").write_text(rows)
    return project


def write_chapman(project, codes):
    """``WFDBRecords/01/010/JS00001``, with the table of names at the top."""
    for number, (record, dx) in enumerate(codes.items()):
        group = project / "WFDBRecords" / "01" / f"{10 + number:03}"
        write_strip(group / record, 500, ["I", "II", "V1"], ["#Age: 60", f"#Dx: {dx}"])
        (group / "RECORDS").write_text(f"{record}\n")
    (project / "RECORDS").write_text("WFDBRecords/01/010/\n")
    rows = "\ufeffAcronym Name,Full Name,Snomed_CT\r\nAFIB,Fibrillation,164889003\r\nAF,Flutter,164890007\r\n"
    (project / "ConditionNames_SNOMED-CT.csv").write_text(rows, "utf-8")
    return project
