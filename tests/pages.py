"""Runs the code blocks of a page of the manual as they are written."""

import os
import re
import shlex
from pathlib import Path

MANUAL = Path(__file__).parents[1] / "docs"


def follow(text, pvc, monkeypatch):
    """Save each YAML block under the name in its first comment, and run the Python and shell blocks."""
    monkeypatch.setenv("PWD", str(Path.cwd()))
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "yaml":
            Path(block.split()[1]).write_text(block)
        elif language == "python":
            exec(block, {})
        elif language == "sh":
            for line in block.replace("\\\n", "").splitlines():
                program, *words = map(os.path.expandvars, shlex.split(line, comments=True))
                if program == "export":
                    monkeypatch.setenv(*words[0].split("="))
                else:
                    assert program == "pvc"
                    pvc(*(name for word in words for name in _expand(word)))


def _expand(word):
    return sorted(Path().glob(word)) if "*" in word else [word]
