import pytest

from pvc_lightning.cli.lightning_cli import RunCLI


@pytest.fixture
def datamodule(simulated_data, tmp_path, monkeypatch):
    """Builds the DataModule of a shipped config, as the command does."""
    monkeypatch.setenv("PL_GLOBAL_SEED", "0")

    def build(config, *options):
        return RunCLI(
            ["fit", "--config", config, f"--run_dir={tmp_path / 'run'}", *options], execute=False
        ).datamodule

    return build
