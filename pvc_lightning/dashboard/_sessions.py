"""What a run folder remembers between the commands that log to one W&B run.

Each command is a session, with a folder of its own under ``wandb/``. ``wandb sync`` appends a session's history to the
run's, but it replaces the run's summary with the session's. So each session must carry the whole summary, and the
sessions must reach the server in their order.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from shlex import quote
from typing import Any

from pvc_lightning.io.atomic import write_json
from pvc_lightning.runs.run_folder import RunFolder

_SUMMARY_VERSION = 1
# A file of ours in the folder of an online session that the server did not get in full.
_CUT_OFF = "cut-off"


def read_summary(folder: RunFolder, run_id: str) -> dict[str, Any]:
    """The summary of that W&B run as its latest session left it, or an empty one."""
    try:
        content = json.loads(_summary_path(folder).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    is_ours = (content.get("format_version"), content.get("run_id")) == (_SUMMARY_VERSION, run_id)
    return json.loads(content["summary"]) if is_ours else {}


def write_summary(folder: RunFolder, run_id: str, summary: Mapping[str, Any]) -> None:
    """Keep the summary for the next session, without W&B's own keys."""
    own = {key: value for key, value in summary.items() if not key.startswith("_")}
    # As text, since the loss of a diverged run is NaN, which strict JSON cannot hold.
    content = {"format_version": _SUMMARY_VERSION, "run_id": run_id, "summary": json.dumps(own)}
    write_json(_summary_path(folder), content)


def mark_cut_off(session: Path) -> None:
    """Note that an online session has to be synced."""
    (session / _CUT_OFF).touch()


def unsynced_sessions(folder: RunFolder, run_id: str) -> list[Path]:
    """The sessions of that W&B run that the server has yet to get."""
    return [
        session
        for session in sorted(folder.wandb.glob("*run-*"))
        if session.name.endswith(f"-{run_id}")
        and (session.name.startswith("offline-") or (session / _CUT_OFF).exists())
        and not any(session.glob("*.wandb.synced"))
    ]


def sync_command(folder: RunFolder, run_id: str) -> str:
    """The shell command that uploads those sessions, and any later offline ones."""
    sessions = unsynced_sessions(folder, run_id)
    cut_off = [quote(str(session)) for session in sessions if not session.name.startswith("offline-")]
    offline = [f"{quote(str(folder.wandb))}/offline-run-*"] if len(cut_off) < len(sessions) else []
    # Without the option, wandb skips a session that began online.
    return " ".join(["wandb sync", *(["--include-online"] if cut_off else []), *cut_off, *offline])


def _summary_path(folder: RunFolder) -> Path:
    return folder.wandb / "summary.json"
