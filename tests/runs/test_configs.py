import pytest

from pvc_lightning.errors import InputError
from pvc_lightning.runs.configs import config_layers, find_config, flatten_config, read_config


def test_a_config_extends_files_beside_it_and_shipped_names(tmp_path):
    (tmp_path / "base.yaml").write_text("extends: densenet_spp/mitdb\nname: base")
    (tmp_path / "own.yaml").write_text("extends: [base.yaml]\nname: own")
    shipped = read_config(find_config("densenet_spp/mitdb"))
    assert config_layers(tmp_path / "own.yaml") == [shipped, {"name": "base"}, {"name": "own"}]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows_reads_the_same(encoding, tmp_path):
    (tmp_path / "own.yaml").write_bytes("# Romanò\r\nname: own\r\n".encode(encoding))
    assert read_config(tmp_path / "own.yaml") == {"name": "own"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"extends: own.yaml", "extends itself"),
        (b"a: 1\nb: [", "line 2"),
        (b"", "no settings"),
        (b"# Roman\xf2\na: 1", "save it as UTF-8"),
        (b"a: !!python/name:os.getcwd", "not valid YAML"),
    ],
)
def test_bad_configs_are_refused(content, message, tmp_path):
    (tmp_path / "own.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        config_layers(tmp_path / "own.yaml")


def test_flat_keys_are_those_of_the_command_line():
    config = {"model": {"class_path": "a.B", "init_args": {"loss": {"init_args": {"gamma": 3}}}}, "name": "x"}
    assert flatten_config(config) == {"model": "a.B", "model.loss.gamma": 3, "name": "x"}
