"""The git commit that this package was installed from."""

import json
import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution

from pvc_lightning.runs.class_paths import PACKAGE

_GIT_TIMEOUT_S = 10


@cache
def package_commit() -> str | None:
    """The commit of a clone or of ``pip install git+URL``, or else None. ``-dirty`` follows it if files differ."""
    # Only the package's own clone counts. An environment may lie inside the repository of some other project.
    if (PACKAGE.parent / ".git").exists():
        with suppress(OSError, subprocess.SubprocessError):
            changes = _git("status", "--porcelain", "--", PACKAGE.name, "configs")
            return _git("rev-parse", "HEAD") + ("-dirty" if changes else "")
    with suppress(KeyError, PackageNotFoundError, ValueError):
        return json.loads(distribution("pvc-lightning").read_text("direct_url.json") or "{}")["vcs_info"][
            "commit_id"
        ]
    return None


def _git(*arguments: str) -> str:
    # Without optional locks, the many tasks of a job array do not contend for the index.
    command = ["git", "--no-optional-locks", "-C", str(PACKAGE.parent), *arguments]
    return subprocess.run(
        command, capture_output=True, text=True, check=True, timeout=_GIT_TIMEOUT_S
    ).stdout.strip()
