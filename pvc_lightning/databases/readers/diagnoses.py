"""What the diagnoses of a resting ECG say of its beats and rhythm.

A diagnosis is a SNOMED CT code, or one of CPSC 2018's labels as text or as its first release numbers them.
"""

from collections.abc import Iterable

from pvc_lightning.ecg.episodes import AF, ATRIAL_FLUTTER, VF

ECTOPIC = frozenset("SV")

_CLASSES = {
    "N": {"normal", "1", "426783006"},
    "S": {
        *("pac", "6", "284470004"),
        "63593006",  # Supraventricular premature beats
        "251164006",  # Junctional premature beats
        "251170000",  # Blocked atrial premature beats
        "251173003",  # Atrial bigeminy
        "251168009",  # Supraventricular bigeminy
    },
    "V": {
        *("pvc", "7", "164884008", "427172004", "17338001"),
        "11157007",  # Ventricular bigeminy
        "251180001",  # Ventricular trigeminy
        "251182009",  # Ventricular couplets
    },
}
_RHYTHMS = {AF: {"af", "2", "164889003"}, ATRIAL_FLUTTER: {"164890007"}, VF: {"164896001", "111288001"}}
# Beats of these rhythms may count as S, though none is called premature.
_MAY_HOLD_S = {
    *("426761007", "67198005"),  # Supraventricular tachycardia
    "713422000",  # Atrial tachycardia
    *("233896004", "251166008"),  # AV nodal re-entrant tachycardia
    "233897008",  # AV re-entrant tachycardia
    *("195101003", "17366009"),  # Wandering atrial pacemaker
    *("426995002", "251187003"),  # Junctional and atrial escape
    *("29320008", "426664006", "426648003"),  # Junctional rhythm, accelerated, and tachycardia
}
_MAY_HOLD_EITHER = {
    *("10370003", "251268003", "251266004"),  # Pacing
    *("75532003", "81898007", "61277005"),  # Ventricular escape beats and rhythms
    "27885002",  # Complete heart block
    "13640000",  # Fusion beats
    *("195060002", "74390002"),  # Pre-excitation
    *("164895002", "425856008"),  # Ventricular tachycardia
    *_RHYTHMS[VF],
}


def classes_named(diagnoses: Iterable[str]) -> frozenset[str]:
    """Which of N, S and V the diagnoses name."""
    return _matches(diagnoses, _CLASSES)


def rhythms_named(diagnoses: Iterable[str]) -> frozenset[str]:
    """Which of ``AF``, ``ATRIAL_FLUTTER`` and ``VF`` the diagnoses name."""
    return _matches(diagnoses, _RHYTHMS)


def classes_ruled_out(diagnoses: frozenset[str]) -> frozenset[str]:
    """The ectopic classes that a reader would have named, had the record held them."""
    possible = _matches(diagnoses, {"S": _MAY_HOLD_S | _MAY_HOLD_EITHER, "V": _MAY_HOLD_EITHER})
    if AF in rhythms_named(diagnoses):
        possible -= {"S"}
    return ECTOPIC - possible - classes_named(diagnoses)


def _matches(diagnoses: Iterable[str], meanings: dict[str, set[str]]) -> frozenset[str]:
    given = {diagnosis.lower() for diagnosis in diagnoses}
    return frozenset(name for name, labels in meanings.items() if given & labels)
