import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from pvc_lightning.runs.configs import shipped_configs

SCRIPT = """
import pvc_lightning
from pvc_lightning.cli import main
print(pvc_lightning.__file__)
raise SystemExit(main(["fit", "--config=densenet_spp/demo", "--run_dir=run", "--trainer.max_steps=1"]))
"""


def test_the_wheel_holds_every_file_and_trains_outside_the_checkout(tmp_path, simulated_data):
    checkout = Path(__file__).parents[1]
    (wheel,) = WheelBuilder(str(checkout)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        held = set(archive.namelist())
    sources = [path for path in (checkout / "pvc_lightning").rglob("*.*") if path.suffix != ".pyc"]
    assert held >= {path.relative_to(checkout).as_posix() for path in sources}
    assert held >= {f"pvc_lightning/configs/{name}.yaml" for name in shipped_configs()}
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert (tmp_path / "run" / "checkpoints" / "best.ckpt").exists()
