import pytest
from wfdb.io import _signal

from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_decoder import wfdb_decoder


@pytest.mark.parametrize("is_gone", [True, False])
def test_a_wfdb_with_another_decoder_is_named_and_not_taken_for_a_damaged_file(is_gone, monkeypatch):
    wfdb_decoder.cache_clear()
    monkeypatch.setattr(_signal, "_rd_segment", lambda record: [])
    if is_gone:
        monkeypatch.delattr(_signal, "_rd_segment")
    with pytest.raises(InputError, match="pip install 'wfdb"):
        wfdb_decoder()
