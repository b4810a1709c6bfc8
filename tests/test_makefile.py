import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.skipif(shutil.which("make") is None, reason="needs make")
def test_another_build_of_torch_replaces_the_installed_one_and_is_kept(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    python, log = tmp_path / ".venv" / "bin" / "python", tmp_path / "calls"
    python.parent.mkdir(parents=True)
    python.write_text('#!/bin/sh\necho "$@" >> calls')
    python.chmod(0o755)

    def install(*variables):
        """What pip is told about torch."""
        log.write_text("")
        subprocess.run(
            ["make", "install", *variables], cwd=tmp_path, env={"PATH": os.environ["PATH"]}, check=True
        )
        calls = [line.split() for line in log.read_text().splitlines()]
        return [(call[2], call[-2]) for call in calls if call[-1] == "torch"]

    assert install() == [("install", "constraints.txt")]
    assert install("TORCH_OPTIONS=--index-url other") == [("uninstall", "--yes"), ("install", "other")]
    assert install() == install("TORCH_OPTIONS=--index-url other") == []
    os.utime(tmp_path / ".venv" / ".installed", (0, 0))
    assert install() == [("install", "other")]
