"""Run with the released package on the path. It leaves what a user of that release would have in this folder."""

import ast
import dis
import importlib
import inspect
import json
import shutil
from pathlib import Path

import pvc_lightning
from pvc_lightning.cli import main
from pvc_lightning.tasks.base import Task

BRIEF = ["--config=overlays/no_wandb", "--config=overlays/no_figures", "--trainer.max_epochs=2"]
BRIEF += ["--trainer.accelerator=cpu", "--trainer.precision=32-true"]
RUNS = {
    "beat": [
        "--config=densenet_spp/demo",
        "--model.network.block_layers=[1,1]",
        "--model.network.transition_widths=[8,16]",
        "--trainer.limit_train_batches=4",
        "--data.batch_size=4",
    ],
    # Long enough to find beats.
    "finder": [
        "--config=qrs_finder/demo",
        "--model.network.dilations=[1]",
        "--data.steps=25",
        "--data.window_s=8",
        "--data.stress=false",
        "--data.augmentations=[]",
        "--model.optimizer.lr=0.05",
    ],
    "template": [
        "--config=template_net/demo",
        "--data.steps=10",
        "--data.batch_size=1",
        "--data.stress=false",
    ],
}
RECORDING = "data/simulated/sim000"


def pvc(*arguments):
    assert main(list(arguments)) == 0


def parameters(value):
    """Each one's name, kind and whether it is needed. None for what is not called."""
    if not (inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)):
        return None
    try:
        found = inspect.signature(value).parameters.values()
    except ValueError:
        return None
    return [[each.name, each.kind.name, each.default is each.empty] for each in found]


def defined_in(tree):
    for node in tree.body:
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            yield from (each.id for each in ast.walk(target) if isinstance(each, ast.Name))


def members(kind):
    """Its public methods, fields and attributes, with those of its bases in the package."""
    names = set()
    for base in (base for base in kind.__mro__ if base.__module__.startswith("pvc_lightning")):
        names |= {*vars(base), *inspect.get_annotations(base)}
        if inspect.isfunction(init := inspect.unwrap(base.__init__)) and "__init__" in vars(base):
            names |= {step.argval for step in dis.get_instructions(init) if step.opname == "STORE_ATTR"}
    return {name for name in names if name[0] != "_"}


def public_names():
    """The parameters of all that is public, by module and then by ``name`` or ``Class.member``."""
    root, modules = Path(pvc_lightning.__file__).parents[1], {}
    for file in sorted(set(root.glob("pvc_lightning/**/*.py")) - {root / "pvc_lightning/__main__.py"}):
        path = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        module, names = importlib.import_module(path), modules.setdefault(path, {})
        for name in defined_in(ast.parse(file.read_bytes())):
            if name[0] != "_":
                names[name] = parameters(value := getattr(module, name))
                for member in members(value) if inspect.isclass(value) else ():
                    names[f"{name}.{member}"] = parameters(getattr(value, member, None))
    return modules


def copy_in_mid_run(task):
    if task.current_epoch == 1:
        run = Path(task.trainer.default_root_dir)
        shutil.copytree(run, f"unfinished/{run.name}")
    start_epoch(task)


if __name__ == "__main__":
    Path("names.json").write_text(json.dumps(public_names()))
    start_epoch, Task.on_train_epoch_start = Task.on_train_epoch_start, copy_in_mid_run
    pvc("simulate", "data/simulated", "--records=6", "--duration_s=40")
    for name, options in RUNS.items():
        pvc("fit", *options, *BRIEF, f"--run_dir=runs/{name}")
        pvc("test", f"--run_dir=runs/{name}")
    pvc("export", "runs/finder", "runs/template", "--out=detector")
    shutil.copytree(Path(pvc_lightning.__file__).parent / "detection/shipped", "shipped")
    for model in ("detector", "shipped"):
        pvc("detect", RECORDING, f"--model={model}", f"--out=by_{model}")
