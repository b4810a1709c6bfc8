"""The page from end to end in headless Chromium, by the keyboard alone."""

import json
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from pvc_lightning.detection import read_detection
from tests.browser import OFFLINE, needs_chromium
from tests.review.planted import FS, beats_of

pytestmark = needs_chromium
HOSTILE = "<img src=x onerror=alert(1)>"


class Reviewer:
    def __init__(self, page, address):
        self.page, self.faults = page, []
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        origin = address.partition("/?")[0]
        page.on("request", lambda request: request.url.startswith(origin) or self.faults.append(request.url))
        page.goto(address)
        self.press()

    def press(self, *keys):
        """Press each key when the page is ready for it, and give the last message."""
        for key in (None, *keys):
            if key:
                self.page.keyboard.press(key)
            self.page.wait_for_function("() => document.querySelector('main').ariaBusy === 'false'")
        assert not self.faults
        return self.page.inner_text("#message")

    def reads(self, selector="main"):
        return self.page.inner_text(selector)

    def go_to(self, time_s):
        self.press("g")
        self.page.keyboard.type(f"{time_s:.3f}")
        self.press("Enter")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)


@pytest.fixture
def open_tab(browser):
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    yield lambda server: Reviewer(context.new_page(), server.address)
    context.close()


def test_every_view_makes_its_edits_and_any_of_them_can_be_undone(serve, open_tab, tmp_path):
    study = tmp_path / "study"
    (study / f"{HOSTILE}.csv").write_text(
        "time,ecg\n" + "".join(f"{i / FS},{np.sin(i)}\n" for i in range(2000))
    )
    unreviewed, server = read_detection(study / "a"), serve()
    at, reviewer = unreviewed.samples.tolist(), open_tab(server)
    press = reviewer.press

    def last_edit():
        return json.loads((study / "a.review.jsonl").read_text().splitlines()[-1])

    def samples_of(label):
        return unreviewed.samples[unreviewed.labels == label].tolist()

    assert HOSTILE in reviewer.reads()
    for view in ("Enter", *"234561"):
        assert press(view) == ""
    press("ArrowDown", "Enter")
    assert "What is this beat?" in reviewer.reads()
    assert "changed with it" in press("f")
    assert (last_edit()["edit"], last_edit()["label"]) == ("answer", "F")
    assert press("z").startswith("Undone: Answered F")
    assert press("Shift+Z").startswith("Restored: Answered F")

    press("z", "3", "Space", "Space", "q")
    assert len(last_edit()["beats"]["Q"]) == 2
    assert set(last_edit()["beats"]["Q"]) <= set(samples_of("V"))
    press("z", "4", "c", "c", *["Shift+ArrowUp"] * 3, "q")
    assert set(last_edit()["beats"]["Q"]) <= set(samples_of("S"))

    press("z", "6", "Home", "ArrowRight", "x", "ArrowRight", "m", "Shift+ArrowRight", "m")
    assert (last_edit()["sample"], last_edit()["to"]) == (at[1], at[1] + 0.04 * FS)
    reviewer.go_to((at[4] + at[5]) / 2 / FS)
    press("v")
    (added,) = last_edit()["beats"]["V"]
    assert abs(added - (at[4] + at[5]) / 2) < 0.07 * FS
    press("ArrowRight", "w")
    assert "in log-odds" in reviewer.reads("dialog")
    for start_s, key in ((30, "a"), (50, "u")):
        press("Escape")
        reviewer.go_to(start_s)
        press("Space")
        reviewer.go_to(start_s + 10)
        press(key)
    press("Home", "c")

    press("5")
    while "Atrial fibrillation" not in reviewer.reads("h1"):
        press("ArrowRight")
    assert press("r") == "Marked 10 s as not AF."
    # In the history, the rejection is first, and the unreadable span third.
    press("h", "Enter", "ArrowDown", "ArrowDown", "Enter", "Escape")
    assert server.stop() == 0

    found = read_detection(study / "a")
    expected = {sample: label for sample, label in beats_of(unreviewed).items() if sample not in at[:2]}
    expected |= {at[1] + 10: unreviewed.labels[1], added: "V"}
    in_af = {
        sample: "N"
        for sample in samples_of("S")
        if 30 * FS <= sample <= 40 * FS and sample >= found.checked[0, 1]
    }
    assert beats_of(found) == expected | in_af
    assert [(each.start, each.stop) for each in found.episodes if each.label == "AF"] == [
        (30 * FS, 40 * FS + 1)
    ]
    assert not len(found.unreadable)
    assert found.checked[0, 0] == 0


def test_a_tab_follows_another_tab_and_a_spreadsheet_and_says_when_the_server_is_gone(
    serve, open_tab, tmp_path
):
    server = serve()
    first, second = open_tab(server), open_tab(server)
    first.press("q")
    expect(second.page.locator("#figures")).to_contain_text("1 by you", timeout=20_000)
    table = tmp_path / "study" / "a.beats.csv"
    while not server.get("status").json()["is_written"]:
        second.page.wait_for_timeout(100)
    table.write_text(table.read_text().replace(",N,", ",F,", 1))
    expect(second.page.locator("#figures")).to_contain_text("2 by you", timeout=20_000)
    assert server.stop() == 0
    assert "The server does not answer" in second.press("v")
