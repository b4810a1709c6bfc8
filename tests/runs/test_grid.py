import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.errors import InputError
from pvc_lightning.runs.grid import MAX_NAME_LENGTH, Parameter, find_point, parse_parameters, span_grid


def grid(text):
    return span_grid(list(parse_parameters(yaml.safe_load(text))))


def names(text):
    return [point.name for point in grid(text)]


def test_the_last_parameter_changes_fastest_and_constants_stay_out_of_names():
    text = """
    config: {values: [vgg/mitdb, [./mine.yaml, overlays/single_gpu]]}
    trainer.max_epochs: {value: 3}
    data.split.fold: {min: 0, max: 1}
    """
    assert names(text) == [
        "vgg-mitdb,fold=0",
        "vgg-mitdb,fold=1",
        "mine+overlays-single_gpu,fold=0",
        "mine+overlays-single_gpu,fold=1",
    ]
    assert grid(text)[1].settings == {"config": "vgg/mitdb", "trainer.max_epochs": 3, "data.split.fold": 1}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (
            "model.optimizer: {values: [{class_path: a.b.SGD, init_args: {lr: 1e-2}}]}",
            "optimizer=SGD,lr=0.01",
        ),
        ("model.network.pyramid: {values: [[1, 2, 4]]}", "pyramid=1+2+4"),
        ("data.filters: {values: [[{class_path: a.Median, init_args: {s: 2}}]]}", "filters=Median+s=2"),
        ("model.scheduler: {values: [null]}", "scheduler=null"),
        ("{seed_everything: {values: [1]}, data.split.seed: {values: [2]}}", "seed=1,split.seed=2"),
        ("model: {parameters: {init_args: {parameters: {one_cycle: {values: [true]}}}}}", "one_cycle=true"),
        ("data.database: {values: ['../my data']}", "database=..-my-data"),
        ("trainer.max_epochs: {value: 1}", "run"),
    ],
)
def test_names(text, name):
    assert names(text) == [name]


def test_new_values_leave_the_names_of_old_runs():
    assert set(names("a: {values: [2]}\nb: {values: [x, y]}")) < set(
        names("a: {values: [1, 2]}\nb: {values: [x, z, y]}")
    )


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.text("aA/. é\n", max_size=3) | st.text("xé", min_size=120), min_size=1, unique=True))
def test_any_text_gives_each_run_a_folder_of_its_own(values):
    for key in ("config", "data.database"):
        found = [point.name for point in span_grid([Parameter(key, values)])]
        assert len({name.lower() for name in found}) == len(values)
        assert all("/" not in n and n[0] not in ".-" and len(n.encode()) <= MAX_NAME_LENGTH for n in found)


def test_a_point_is_found_as_the_server_sends_it():
    points = grid("""
    model: {parameters: {lr: {values: [1e-3, 1.0]}}}
    data.window.length_by_fs: {value: {128: 52}}
    """)
    for sent, index in (
        ('{"data.window.length_by_fs": {"128": 52}, "model": {"lr": 1}}', 1),
        ('{"model.lr": 0.001, "data.window.length_by_fs": {"128": 52}}', 0),
    ):
        assert find_point(points, json.loads(sent)) is points[index]
    assert find_point(points, {"model.lr": 0.001}) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[]", "parameters must map"),
        ("a: 3", "a needs a value"),
        ("a: {values: []}", "a needs a value"),
        ("a: {values: abc}", "a needs a value"),
        ("a: {min: 0.1, max: 0.2}", "a needs a value"),
        ("a: {min: 1, max: 9, distribution: log_uniform}", "a needs a value"),
        ("a: {values: [1, 1.0]}", "the value 1 twice"),
        ("{a.b: {value: 1}, a: {parameters: {b: {value: 2}}}}", "a.b is given twice"),
        ("a: {min: 0, max: 100000000000000000000000}", "over 10,000 runs"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        grid(text)
