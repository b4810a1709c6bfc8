"""Each subpackage's short names, and that every spelling of a class is one experiment."""

import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest
from torch import nn

import pvc_lightning
from pvc_lightning.runs.class_paths import PACKAGE, other_spellings
from pvc_lightning.runs.configs import config_layers, shipped_configs

PACKAGES = [each.name for each in pkgutil.iter_modules(pvc_lightning.__path__) if each.ispkg]
TINY = ("--config", Path(__file__).parent / "tiny.yaml", "--trainer.max_steps=1")


class ResNet(nn.Module):
    """As torchvision has one."""


def class_paths_in(value):
    if isinstance(value, dict):
        yield from [value["class_path"]] if "class_path" in value else []
        value = list(value.values())
    for item in value if isinstance(value, list) else []:
        yield from class_paths_in(item)


@pytest.mark.parametrize("name", [stub.parent.name for stub in sorted(PACKAGE.glob("*/__init__.pyi"))])
def test_a_public_class_is_spelt_as_the_module_that_defines_it(name):
    package = getattr(pvc_lightning, name)
    assert package.__all__
    for public in package.__all__:
        if isinstance(value := getattr(package, public), type):
            assert other_spellings()[f"{package.__name__}.{public}"] == f"{value.__module__}.{public}"


def test_every_class_that_a_shipped_config_names_is_public():
    named = set(class_paths_in([config_layers(path) for path in shipped_configs().values()]))
    assert {path for path in named if path.startswith("pvc_lightning")} <= set(other_spellings())


def test_importing_the_packages_imports_nothing_in_them():
    imports = "; ".join(f"import pvc_lightning.{name}" for name in PACKAGES)
    command = [sys.executable, "-c", f"import sys; {imports}; print(*sys.modules)"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"torch", "numpy", "onnxruntime"} & set(modules)


def test_all_spellings_resume_one_run_and_compare_as_one_experiment(pvc, simulated_data):
    defining, public = "pvc_lightning.networks.resnet.ResNet", "pvc_lightning.networks.ResNet"
    Path("short.yaml").write_text("model: {init_args: {network: {class_path: ResNet}}}")
    pvc("fit", *TINY, "--model.network", public, "--data.rebalancing=Undersampling", "--run_dir=runs/a")
    assert defining in Path("runs/a/config.yaml").read_text()
    others = "--data.rebalancing=pvc_lightning.data.Undersampling", "--model=BeatTask", "--run_dir=runs/a"
    for spelling in (["--model.network", "ResNet"], ["-c", "short.yaml"]):
        assert "finished training already" in pvc("fit", *TINY, *spelling, *others).out
    pvc("test", "--run_dir=runs/a", "--model.network=ResNet")
    results = json.loads(Path("runs/a/results.json").read_text())
    results["settings"] |= {"seed_everything": 1, "model.network": public}
    Path("runs/b.json").write_text(json.dumps(results))
    rows = pvc("compare", "runs/a", "runs/b.json", "--classes=V", "--format=csv").out.splitlines()
    assert [row.split(",")[5] for row in rows] == ["runs", "2"]
