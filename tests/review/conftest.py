import re
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass

import pytest
import requests

from pvc_lightning.cli import main
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.io.formats.wfdb_records import write_record
from tests.review.planted import FS


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A folder with one recording of two leads, ``a``, and the shipped detector's labels beside it."""
    folder = tmp_path_factory.mktemp("study")
    write_record(folder / "a", simulate_ecg(90, FS, ("II", "V1"), seed=3)[0])
    assert main(["detect", str(folder), f"--out={folder}"]) == 0
    return folder


@dataclass
class Server:
    process: subprocess.Popen
    address: str

    def __post_init__(self):
        self.origin = self.address.partition("/?")[0]
        self.client = requests.Session()
        self.client.get(self.address).raise_for_status()

    def get(self, view, **parameters):
        return self.client.get(f"{self.origin}/recordings/0/{view}", params=parameters)

    def edit(self, **action):
        action = {"revision": self.get("status").json()["revision"]} | action
        return self.client.post(
            f"{self.origin}/recordings/0/edits", json=action, headers={"Origin": self.origin}
        )

    def stop(self, how=signal.SIGINT):
        self.client.close()
        self.process.send_signal(how)
        self.errors = self.process.communicate(timeout=60)[1]
        return self.process.returncode


@pytest.fixture
def serve(study, tmp_path):
    """Starts ``pvc review`` on ``tmp_path / "study"``, a copy of the study, on a free loopback port."""
    shutil.copytree(study, tmp_path / "study")
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "pvc_lightning", "review", "study", "--out=study", "--no_browser"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(process := subprocess.Popen([*command, *arguments], cwd=tmp_path, **pipes))
        for line in process.stdout:
            if found := re.search(r"http://127\.0\.0\.1:\S+", line):
                return Server(process, found[0])
        raise AssertionError(process.stderr.read())

    yield start
    for process in processes:
        if not process.stdout.closed:
            process.kill()
            process.communicate()
