import hashlib
import os
import shutil
import socket
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pvc_lightning.cli import main
from pvc_lightning.databases import mirror
from pvc_lightning.databases.download import download_database
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.simulated import simulate_catalogue_database
from pvc_lightning.errors import InputError, InputWarning
from tests.cpsc_layouts import group_as_published, write_cpsc2018
from tests.strip_layouts import write_chapman, write_cinc2015, write_cinc2017

SUMS = "SHA256SUMS.txt"
NEEDED = ["RECORDS", *(f"{record}.{kind}" for record in (100, 101) for kind in ("hea", "dat", "atr"))]


class Handler(BaseHTTPRequestHandler):
    """Serves ``server.files``. Each request for a file first uses up one of ``server.faults[name]``."""

    def do_GET(self):
        name = self.path.removeprefix(f"/files/{self.server.project}/")
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.requests.append((name, start))
        fault = self.server.faults[name].pop(0) if self.server.faults[name] else None
        if isinstance(fault, int) or name not in self.server.files:
            return self.send_error(fault or 404)
        start = 0 if fault == "no ranges" else start
        body = self.server.files[name][start:]
        if start and not body:
            return self.send_error(416)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return self.wfile.write({"cut": body[: len(body) // 2], "corrupt": body[::-1]}.get(fault, body))

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = simulate_catalogue_database(
        "mitdb", tmp_path_factory.mktemp("served"), records=2, duration_s=200
    )
    files = {file.name: file.read_bytes().replace(b"# Simulated", b"# Served") for file in folder.iterdir()}
    return files | {"100.xws": b"not needed", "mitdbdir/index.html": b"not needed"}


def with_checksums(files):
    lines = [f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items()]
    return files | {SUMS: "".join(lines).encode()}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PVC_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(mirror, "RETRY_PAUSES_S", (0, 0))
    return tmp_path / "data" / "mitdb"


@pytest.fixture
def server(published, folder, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.requests = with_checksums(published), defaultdict(list), []
        server.project = "mitdb/1.0.0"
        server.url = f"http://127.0.0.1:{server.server_port}/files"
        server.handle_error = lambda *_: None  # A client may hang up.
        monkeypatch.setenv("PVC_MIRROR", server.url)
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        yield server
        server.shutdown()


def asked(server):
    names = sorted(name for name, _ in server.requests if name != SUMS)
    server.requests.clear()
    return names


def assert_whole(folder, server):
    assert all((folder / name).read_bytes() == server.files[name] for name in NEEDED)
    assert open_database("mitdb").records == ("100", "101")
    assert not list(folder.glob(".*.partial"))


def test_only_what_is_needed_is_fetched_and_only_once(server, folder, capsys):
    assert main(["download", "mitdb"]) == 0
    output = capsys.readouterr()
    assert output.out == f"mitdb: 2 of 48 records in {folder}\n"
    assert "100%" in output.err
    assert asked(server) == sorted(NEEDED)
    download_database("mitdb")
    assert server.requests == []
    (folder / "101.atr").unlink()
    download_database("mitdb")
    assert asked(server) == ["101.atr"]
    assert_whole(folder, server)


def test_the_option_wins_over_the_variable(server, folder, monkeypatch):
    monkeypatch.setenv("PVC_MIRROR", f"{server.url}/elsewhere")
    assert main(["download", "mitdb", "--mirror", f"{server.url}/"]) == 0
    assert_whole(folder, server)


@pytest.mark.parametrize("faults", [[503, 429], ["corrupt", "cut"], ["cut", "no ranges"]])
def test_passing_faults_are_retried(server, folder, faults):
    server.faults.update({"100.dat": list(faults), SUMS: [503]})
    download_database("mitdb")
    assert server.faults["100.dat"] == []
    assert_whole(folder, server)


def test_a_transfer_goes_on_where_it_broke_off(server, folder):
    server.faults["100.dat"] = ["cut"]
    folder.mkdir(parents=True)
    (folder / ".101.dat.partial").write_bytes(server.files["101.dat"])
    download_database("mitdb")
    first, second = [start for name, start in server.requests if name == "100.dat"]
    assert first == 0 < second
    assert_whole(folder, server)


@pytest.mark.parametrize(
    ("name", "fault", "message"),
    [("101.dat", "corrupt", "SHA-256"), ("101.atr", "cut", "broke off"), ("RECORDS", 404, "answered 404")],
)
def test_a_broken_download_never_passes_for_a_whole_one(server, folder, name, fault, message):
    server.faults[name] = [fault] * 3
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        download_database("mitdb")
    assert not (folder / name).exists()
    for way in ("mitdb", folder):
        with pytest.raises(InputError, match="unfinished; run pvc download mitdb"):
            open_database(way)
    arrived = {file.name for file in folder.iterdir()}
    server.faults.clear()
    server.requests.clear()
    open_database("mitdb", download=True)
    assert asked(server) == sorted(set(NEEDED) - arrived)
    assert_whole(folder, server)


def test_a_broken_download_can_be_finished_by_hand(server, folder):
    server.faults["101.dat"] = [404]
    with pytest.raises(InputError):
        download_database("mitdb")
    for name in NEEDED:
        (folder / name).write_bytes(server.files[name])
    server.requests.clear()
    assert open_database("mitdb", download=True).records == ("100", "101")
    assert server.requests == []


def test_an_unpacked_archive_takes_the_place_of_a_broken_download(server, folder):
    server.faults["101.dat"] = [404]
    with pytest.raises(InputError, match="unpack the ZIP file"):
        download_database("mitdb")
    unpacked = folder / "mit-bih-arrhythmia-database-1.0.0"
    simulate_catalogue_database("mitdb", unpacked, records=1, duration_s=2)
    assert open_database("mitdb").folder == unpacked


def test_a_changed_file_is_fetched_again_and_kept(server, folder):
    download_database("mitdb")
    changed = server.files["100.dat"][::-1]
    (folder / "100.dat").write_bytes(changed)
    with pytest.warns(InputWarning, match="100.dat was not the published file"):
        download_database("mitdb")
    assert [file.read_bytes() for file in folder.glob("100.dat.*.old")] == [changed]
    assert_whole(folder, server)


def test_many_jobs_fetch_each_file_once(server, folder):
    with ThreadPoolExecutor(6) as pool:
        databases = list(pool.map(lambda _: open_database("mitdb", download=True), range(6)))
    assert {database.records for database in databases} == {("100", "101")}
    assert asked(server) == sorted(NEEDED)
    assert_whole(folder, server)


def test_a_shorter_records_file_limits_the_download(server, folder):
    folder.mkdir(parents=True)
    (folder / "RECORDS").write_text("101\n")
    assert open_database("mitdb", download=True).records == ("101",)
    assert asked(server) == ["101.atr", "101.dat", "101.hea"]


def test_a_whole_folder_is_only_read(server, folder):
    simulate_catalogue_database("mitdb", folder, records=1, duration_s=2)
    os.utime(folder, (0, 0))
    assert download_database("mitdb") == folder
    assert (server.requests, folder.stat().st_mtime) == ([], 0)


def test_real_records_never_join_simulated_ones(server, folder):
    simulate_catalogue_database("mitdb", folder, records=2, duration_s=2)
    (folder / "101.dat").unlink()
    with pytest.raises(InputError, match="simulated"):
        download_database("mitdb")
    assert server.requests == []


@pytest.mark.parametrize("place", ["../escaped", "{}/escaped"])
def test_a_name_from_the_server_stays_in_the_folder(server, published, folder, tmp_path, place):
    record = place.format(tmp_path)
    server.files = with_checksums({"RECORDS": record.encode(), f"{record}.hea": b"x", f"{record}.dat": b"x"})
    with pytest.raises(InputError, match="no record in that folder"):
        download_database("mitdb")
    assert not list(tmp_path.rglob("*escaped*"))
    server.files = with_checksums(published)
    download_database("mitdb")
    assert_whole(folder, server)


def test_a_file_with_no_checksum_is_not_taken(server, published):
    server.files = with_checksums({name: published[name] for name in NEEDED if name != "101.dat"}) | published
    with pytest.raises(InputError, match=r"lists no 101\.dat"):
        download_database("mitdb")


def test_a_login_page_is_not_a_database(server):
    server.files[SUMS] = b"<html>Please log in</html>"
    with pytest.raises(InputError, match="not a list of checksums"):
        download_database("mitdb")


def test_a_file_past_the_limit_is_refused(server, monkeypatch):
    monkeypatch.setattr(mirror, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(InputError, match=r"\.dat: it is over"):
        download_database("mitdb")


def test_a_folder_that_cannot_be_made(server, folder):
    folder.parent.write_text("a file")
    with pytest.raises(InputError, match="set PVC_DATA to a folder that you can write to"):
        download_database("mitdb")


@pytest.mark.parametrize(("listens", "cause"), [(False, "no connection"), (True, "no answer in time")])
def test_offline_says_what_to_put_where(folder, monkeypatch, capsys, listens, cause):
    monkeypatch.setattr(mirror, "FIRST_TIMEOUTS_S", (0.05, 0.05))
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        url = f"http://me:secret@127.0.0.1:{silent.getsockname()[1]}"
        assert main(["download", "mitdb", "--mirror", url]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert line.endswith(f"https://physionet.org/content/mitdb/1.0.0/ into {folder}")
    assert "secret" not in line
    assert not folder.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("mitdb mitbd", "choose from mitdb"), ("mitdb --mirror data", "http://"), ("", "DB")],
)
def test_a_mistake_fetches_nothing(server, capsys, arguments, message):
    assert main(["download", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert server.requests == []


@pytest.fixture
def cpsc(server, tmp_path):
    """Three records of CPSC 2018 on the server, among the other files of the Challenge 2020."""
    served = tmp_path / "served" / "training" / "cpsc_2018"
    write_cpsc2018(served, positions=False, n_records=3)
    group_as_published(served)
    files = {
        f"training/cpsc_2018/{file.relative_to(served)}": file.read_bytes() for file in served.glob("*/*")
    }
    others = {"RECORDS": b"training/cpsc_2018/g1/\n", "training/cpsc_2018_extra/g1/A0004.hea": b"not needed"}
    server.project, server.files = "challenge-2020/1.0.2", with_checksums(files | others)
    return served


def test_cpsc_2018_is_taken_out_of_the_challenge(server, cpsc, folder, pvc):
    folder = folder.with_name("cpsc2018")
    server.faults["training/cpsc_2018/g2/A0003.mat"] = [404]
    pvc("download", "cpsc2018", code=2)
    with pytest.raises(InputError, match="unfinished; run pvc download cpsc2018"):
        open_database("cpsc2018")
    database = open_database("cpsc2018", download=True)
    assert database.record_classes("A0001") == {"N"}
    assert {file.name: file.read_bytes() for file in folder.glob("A*")} == {
        file.name: file.read_bytes() for file in cpsc.glob("*/A*")
    }
    server.requests.clear()
    assert pvc("download", "cpsc2018").out == f"cpsc2018: 3 of 6877 records in {folder}\n"
    assert server.requests == []


def test_a_copy_of_cpsc_2018_is_mended_where_it_lies(server, cpsc, folder):
    folder = shutil.copytree(cpsc, folder.with_name("cpsc2018"))
    (folder / "g1" / "A0002.mat").unlink()
    shutil.rmtree(folder / "g2")
    download_database("cpsc2018")
    assert [name.rpartition("/")[2] for name in asked(server)] == ["A0002.mat", "A0003.hea", "A0003.mat"]
    database = open_database("cpsc2018")
    assert [database.read_record(record).name for record in database.records] == ["A0001", "A0002", "A0003"]


def test_the_first_release_of_cpsc_2018_is_used_and_never_overwritten(server, cpsc, folder):
    write_cpsc2018(folder.with_name("cpsc2018"), first_release=True, n_records=1)
    assert open_database("cpsc2018", download=True).records == ("A0001",)
    with pytest.raises(InputError, match="as first released"):
        download_database("cpsc2018")
    assert server.requests == []


def files_in(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("is_listed", [True, False])
def test_cinc2017_has_its_own_list_of_checksums(server, folder, tmp_path, pvc, is_listed):
    files = files_in(write_cinc2017(tmp_path / "served", {"A00001": "N", "A01000": "A"}) / "training")
    listed = {name: content for name, content in files.items() if is_listed or name != "REFERENCE-v3.csv"}
    files["SHA256SUMS"] = with_checksums(listed)[SUMS]
    server.project, server.files = "challenge-2017/1.0.0", {f"training/{name}": files[name] for name in files}
    server.faults["training/REFERENCE-v3.csv"] = ["cut", "corrupt" if is_listed else "cut"]
    folder = folder.with_name("cinc2017")
    assert pvc("download", "cinc2017").out == f"cinc2017: 2 of 8528 records in {folder}\n"
    database = open_database("cinc2017")
    assert [database.diagnoses(record) for record in database.records] == [{"N"}, {"A"}]
    (folder / "REFERENCE-v3.csv").unlink()
    server.requests.clear()
    download_database("cinc2017")
    assert asked(server) == ["training/REFERENCE-v3.csv", "training/SHA256SUMS"]


def test_cinc2015_comes_with_its_alarms(server, folder, tmp_path, pvc):
    alarms = {"v100s": "Ventricular_Tachycardia,0", "b849l": "Bradycardia,1"}
    files = files_in(write_cinc2015(tmp_path / "served", alarms) / "training")
    files["SHA256SUMS"] = with_checksums(files)[SUMS]
    server.project, server.files = "challenge-2015/1.0.0", {f"training/{name}": files[name] for name in files}
    assert pvc("download", "cinc2015").out.startswith("cinc2015: 2 of 750 records")
    assert open_database("cinc2015").diagnoses("b849l") == {"Bradycardia"}


@pytest.mark.parametrize("has_copy", [False, True])
def test_chapman_comes_without_ningbo(server, folder, tmp_path, pvc, has_copy):
    codes = {"JS00001": "164889003", "JS01052": "", "JS10646": "164890007", "JS10647": "164890007"}
    served = write_chapman(tmp_path / "served", codes)
    server.project, server.files = "ecg-arrhythmia/1.0.0", with_checksums(files_in(served))
    if has_copy:
        next(shutil.copytree(served, folder.with_name("chapman")).rglob("JS10646.mat")).unlink()
    assert pvc("download", "chapman").out.startswith("chapman: 2 of 10246 records")
    assert len(asked(server)) == (1 if has_copy else 5)
    database = open_database("chapman")
    assert [database.diagnoses(record) for record in database.records] == [{"AFIB"}, {"AF"}]


@pytest.fixture
def icentia(server, tmp_path):
    """Three segments of each of three patients. The list of checksums is in no order, and one has no labels."""
    records = [
        f"p00/p0000{patient}/p0000{patient}_s0{segment}" for patient in range(3) for segment in range(3)
    ]
    files = files_in(
        simulate_catalogue_database("icentia11k", tmp_path / "served", records=records, duration_s=2)
    )
    del files[f"{records[3]}.atr"]
    files = {name: files[name].replace(b"# Simulated", b"# Served") for name in sorted(files, reverse=True)}
    server.project, server.files = "icentia11k-continuous-ecg/1.0", with_checksums(files)
    return records


def test_icentia11k_comes_by_patients_and_never_unasked(server, icentia, pvc, refused, monkeypatch):
    monkeypatch.setattr(mirror, "MAX_TEXT_BYTES", 100)  # Its list of checksums is far longer than any other.
    with pytest.raises(InputError, match="--patients 20"):
        open_database("icentia11k", download=True)
    assert "from 1 to 11,000" in refused("download", "icentia11k", "--patients=0")
    assert "list its records" in refused("download", "mitdb", "--patients=2")
    assert server.requests == []
    assert (
        "2 records of 2 of 11000 patients"
        in pvc("download", "icentia11k", "--patients=2", "--segments=1").out
    )
    assert open_database("icentia11k", download=True).records == (icentia[0], icentia[4])
    server.requests.clear()
    pvc("download", "icentia11k", "--patients=1")
    assert {name.rpartition(".")[0] for name, _ in server.requests} == set(icentia[1:3])


def test_a_broken_download_of_icentia11k_remembers_how_much_was_asked_for(server, icentia, pvc):
    server.faults[f"{icentia[4]}.dat"] = [404]
    pvc("download", "icentia11k", "--patients=2", code=2)
    with pytest.raises(InputError, match="unfinished"):
        open_database("icentia11k")
    assert open_database("icentia11k", download=True).records == (*icentia[:3], *icentia[4:6])


@pytest.mark.parametrize("name", ["mitdb", "icentia11k", "qtdb", "nstdb", "cpsc2018", "chapman", "cudb"])
def test_real_folders_are_whole_offline(real_data, monkeypatch, name):
    monkeypatch.setenv("PVC_DATA", str(real_data(name).parent))
    assert download_database(name) == real_data(name)
