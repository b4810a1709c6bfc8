"""``pvc review`` as a process: whom it answers, what it refuses, and what survives its death."""

import signal
import socket
import zipfile
from pathlib import Path

import pytest
import requests
from hatchling.builders.wheel import WheelBuilder

from pvc_lightning.detection import read_detection
from pvc_lightning.review._server.app import listen
from tests.review.planted import beats_of


def test_only_the_holder_of_the_token_is_served_and_only_the_page_may_edit(serve, tmp_path):
    server = serve()
    for path in ("/", "/page/main.js", "/recordings", "/recordings/0/status", "/?token=wrong", "/?token=é"):
        assert requests.get(server.origin + path).status_code == 403
    entry = requests.get(server.address, allow_redirects=False)
    assert "HttpOnly" in entry.headers["Set-Cookie"]
    assert entry.headers["Location"] == "/"

    def status_of(method, path, **headers):
        cookie = {"Cookie": entry.headers["Set-Cookie"].partition(";")[0]}
        body = {"action": "mark", "kind": "AF", "start": 0, "stop": 9, "revision": 0}
        return requests.request(method, server.origin + path, headers=cookie | headers, json=body).status_code

    assert status_of("GET", "/recordings", Host="rebound.example") == 403
    for origin in ({}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"}):
        assert status_of("POST", "/recordings/0/edits", **origin) == 403
    assert not (tmp_path / "study" / "a.review.jsonl").exists()
    # Through an SSH tunnel, the browser knows the server by another port.
    assert status_of("POST", "/recordings/0/edits", Host="localhost:1", Origin="http://localhost:1") == 200

    assert status_of("GET", "/recordings/1/status") == 400
    assert status_of("GET", "/page/%2e%2e/_log.py") == status_of("GET", "/recordings/0/a.hea") == 404
    assert "default-src 'self'" in server.client.get(server.origin).headers["Content-Security-Policy"]
    assert "Holter report" in server.get("report").text

    for action in (
        {"action": "answer", "sample": 10**30, "label": "V"},
        {"action": "answer", "sample": -1, "label": "V"},
        {"action": "answer", "sample": 5, "label": ["V"]},
        {"action": "label", "samples": [[1]], "label": "V"},
        {"action": "mark", "kind": "AF", "start": 9, "stop": 9},
        {"action": "confirm", "kind": "other", "start": 0, "stop": 9},
        {"action": "undo", "number": 7},
        {"action": "restore"},
        {"action": "other"},
    ):
        assert server.edit(**action).status_code == 400, action
    assert server.get("strip", start=0, stop=10**9).status_code == 400
    assert server.get("strip", start=-(10**6), stop=-(10**6) + 50).json()["traces"]["rows"][0][0] is None
    # A second tab that has not seen the first's edit.
    assert server.edit(action="undo", revision=0).status_code == 409
    assert server.get("status").json()["revision"] == 1
    assert (server.stop(signal.SIGTERM), server.errors) == (0, "")
    assert [episode.label for episode in read_detection(tmp_path / "study" / "a").episodes] == ["AF"]


def test_an_edit_survives_a_kill_and_a_second_server_waits_its_turn(serve, tmp_path):
    stem = tmp_path / "study" / "a"
    first, second, sample = serve(), serve(), int(read_detection(stem).samples[3])
    assert first.edit(action="answer", sample=sample, label="Q").ok
    assert "open in another pvc review" in second.get("status").text
    first.stop(signal.SIGKILL)
    assert second.get("status").json()["counts"]["Q"] >= 1
    assert second.stop() == 0
    assert beats_of(read_detection(stem))[sample] == "Q"


def test_a_port_in_use_is_refused_before_anything_is_labelled(study, refused):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "give another --port" in refused(
            "review", study, "--out=out", f"--port={taken.getsockname()[1]}"
        )
    assert not Path("out").exists()


@pytest.mark.parametrize("option", ["--port=70000", "--jobs=0"])
def test_a_wrong_option_gets_one_line(study, refused, option):
    assert option.partition("=")[0] in refused("review", study, "--out=out", option)


def test_an_installed_wheel_serves_and_explains_without_torch(serve, tmp_path, monkeypatch):
    (wheel,) = WheelBuilder(str(Path(__file__).parents[2])).build(
        directory=str(tmp_path), versions=["standard"]
    )
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    (tmp_path / "site" / "torch.py").write_text("raise SystemExit('torch was imported')")
    with (tmp_path / "site" / "pvc_lightning" / "review" / "page" / "main.js").open("a") as script:
        script.write("// from the wheel")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    server = serve()
    assert server.client.get(f"{server.origin}/page/main.js").text.endswith("// from the wheel")
    sample = int(read_detection(tmp_path / "study" / "a").samples[20])
    assert server.get("reason", sample=sample).status_code == 200
    assert server.edit(action="answer", sample=sample, label="V").status_code == 200
    assert (server.stop(), server.errors) == (0, "")
    assert beats_of(read_detection(tmp_path / "study" / "a"))[sample] == "V"


def test_a_response_does_not_wait_for_an_acknowledgement():
    with (
        listen(0) as listener,
        socket.create_connection(listener.getsockname()),
        listener.accept()[0] as accepted,
    ):
        assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
