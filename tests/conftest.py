import gc
import os
import signal
import socket
import sys
from dataclasses import dataclass
from pathlib import Path

# First, as in the command. Python caches a Union whatever its order, so after a library that has written
# Union[float, int], --trainer.limit_train_batches=1 would be read as 1.0, which means all batches.
import lightning.pytorch  # noqa: F401
import pytest

from pvc_lightning.cli import main
from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.simulated import simulate_catalogue_database, write_simulated_database
from tests.cpsc_layouts import write_cpsc2018, write_cpsc2020

# Before wandb is imported, since it then decides whether to send crash reports and telemetry.
os.environ["WANDB_ERROR_REPORTING"] = "false"
# Read once, before any test points the variable at simulated data.
REAL_DATA = Path(os.environ["PVC_DATA"]).resolve() if os.environ.get("PVC_DATA") else None


def pytest_collection_finish():
    """Each full garbage collection would otherwise go through all that torch and the other imports hold."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_interrupts():
    """A shell starts a background job with SIGINT ignored. Tests, and the commands that they start, need it."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(autouse=True)
def no_wandb_artifacts_left():
    """wandb keeps its latest 100 artifacts. Dropping an older one warns of its temporary folder, in any later test."""
    yield
    if cache := sys.modules.get("wandb.sdk.artifacts.artifact_instance_cache"):
        while cache.artifact_instance_cache_by_client_id:
            _, artifact = cache.artifact_instance_cache_by_client_id.popitem()
            if artifact._tmp_dir:
                artifact._tmp_dir.cleanup()


@pytest.fixture(scope="session")
def real_data():
    """``real_data("mitdb")`` is the folder of that real database; the test is skipped without it."""

    def find(name):
        if REAL_DATA is None or not (REAL_DATA / name).is_dir():
            pytest.skip(f"PVC_DATA has no {name}")
        return REAL_DATA / name

    return find


@pytest.fixture(scope="session", autouse=True)
def isolated_environment(tmp_path_factory):
    """No test sees the user's folders, and each server is a loopback port of ours that refuses connections."""
    with pytest.MonkeyPatch.context() as patch, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        patch.setenv("PVC_DATA", str(tmp_path_factory.mktemp("data")))
        patch.setenv("PVC_CACHE", str(tmp_path_factory.mktemp("cache")))
        for name in [name for name in os.environ if name.startswith("WANDB_")]:
            patch.delenv(name)
        # The last is where wandb looks for a cloud's metadata service.
        for name in ("PVC_MIRROR", "WANDB_BASE_URL", "WANDB_X_STATS_COREWEAVE_METADATA_BASE_URL"):
            patch.setenv(name, f"http://127.0.0.1:{closed.getsockname()[1]}")
        own = tmp_path_factory.mktemp("wandb")
        for name in ("NETRC", "WANDB_CONFIG_DIR", "WANDB_CACHE_DIR", "WANDB_DATA_DIR"):
            patch.setenv(name, str(own / name))
        patch.setenv("no_proxy", "127.0.0.1")
        patch.setenv("WANDB_MODE", "disabled")
        patch.setenv("WANDB_X_DISABLE_STATS", "true")
        yield


@pytest.fixture(scope="session")
def simulated_root(tmp_path_factory):
    """A folder of databases: ``simulated`` as in the demo, and a small copy of each published layout."""
    root = tmp_path_factory.mktemp("simulated")
    write_simulated_database(root / "simulated", records=12, duration_s=40)
    for seed, name in enumerate(CATALOGUE, start=1):
        simulate_catalogue_database(name, root / name, duration_s=40, seed=seed)
    write_cpsc2018(root / "cpsc2018")
    write_cpsc2020(root / "cpsc2020")
    return root


@pytest.fixture
def simulated_data(simulated_root, monkeypatch):
    """Points PVC_DATA at the simulated databases."""
    monkeypatch.setenv("PVC_DATA", str(simulated_root))
    return simulated_root


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def pvc(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in ``tmp_path``, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PL_GLOBAL_SEED", "0")

    def run(*arguments, code=0):
        capsys.readouterr()
        outcome = Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())
        assert outcome.code == code, outcome.err
        return outcome

    return run


@pytest.fixture
def refused(pvc):
    """Runs a command that must fail as a user's mistake does, and gives its one line."""

    def run(*arguments):
        (line,) = pvc(*arguments, code=2).err.splitlines()
        return line

    return run
