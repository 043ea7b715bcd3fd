import json
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from exobench import run
from exobench.analysis import traces
from exobench.analysis.reader import open_run
from exobench.analysis.report import write_comparison, write_report
from exobench.analysis.result import load_result

MARKUP = "</script><b>a&amp;b</b>"
LEG = {"thigh": [0, -0.4], "shank": [0, -0.4], "heel": [0, 0], "toe": [0, 0]}
FITTED = json.dumps({"legs_m": {"r": LEG}})


@pytest.fixture
def page(unavailable):
    """A browser page that fails the test on any error or network request."""
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (chromium := next(filter(None, found), None)):
        unavailable("no Chromium")
    quiet = ["--disable-background-networking", "--disable-component-update"]
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(offline=True)
        page.on("pageerror", problems.append)
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("request", lambda r: r.url.startswith("file:") or problems.append(r.url))
        yield page
        browser.close()
    assert not problems


def test_pages_in_a_browser(synthetic, page, tmp_path):
    failing = {"require": {"max_strap_rms_nm": 0.5}}
    signals = {"straps/torque": np.ones_like}
    folder = synthetic(signals, seconds=5, name=MARKUP, settings=failing, fitted=FITTED)
    first = load_result(folder)
    page.goto(write_report(first).as_uri())
    assert page.inner_text("h1") == f"FAIL {MARKUP}"
    assert "limit of 0.5" in page.inner_text(".reason")
    assert page.locator("#strides .legendtext").all_text_contents() == ["Right", "Right, wearer"]
    page.fill("#scrub", "12")
    knee, ankle = map(int, page.get_attribute("#exo-r", "points").split()[2::2])
    # Equal hip and knee flexion put the knee in front and leave the shank upright.
    assert knee == ankle == round(400 * np.sin(0.4 * np.sin(2 * np.pi * 0.24)))
    page.click("#play")
    page.wait_for_function("document.getElementById('scrub').valueAsNumber > 12")

    other = {"predictor": {"name": MARKUP}, "human": first.scenario["human"] | {"file": "me.csv"}}
    second = load_result(synthetic(settings=other, seconds=3, fitted=FITTED))
    page.goto(write_comparison([first, second], tmp_path / "compare.html").as_uri())
    assert page.locator("#strap .legendtext").last.text_content() == f"{MARKUP}, me.csv"
    assert "the wearer differs" in page.inner_text("main")
    assert "different stretches of time" in page.inner_text("main")


def test_a_treadmill_report_draws_loaded_feet_on_the_belt(tmp_path):
    changes = {"duration_s": 1, "settle_s": 0.5, "predictor": {"name": "hold"}}
    result = run("treadmill", changes, out=tmp_path / "run")
    text = (result.folder / "report.html").read_text(encoding="utf-8")
    assert f"{result.fitted['carried_weight_n']:.0f} N" in text
    assert f"{result.fitted['offsets_deg']['knee_l']:+.1f}" in text
    assert "full-leg on a treadmill" in " ".join(text.split())
    assert "<td>Belt</td>" in text
    with open_run(result.file) as reader:
        clip = traces.clip(reader, 0)
    for side, force in zip("rl", np.array(clip["ground"]), strict=True):
        sole_mm = np.array(clip["exo"][side])[:, [7, 9]].min(axis=1) - 20
        assert (force > 20).any()
        assert (sole_mm[force > 20] < 3).all()
        assert (sole_mm[force == 0] > -10).all()


def test_an_empty_run_has_a_report(synthetic):
    result = load_result(synthetic(seconds=0, status="incomplete", fitted=FITTED))
    assert "Fewer than two whole strides" in write_report(result).read_text(encoding="utf-8")


def test_a_long_run_keeps_its_peak_in_a_page_of_the_same_size(synthetic):
    signals = {"straps/torque": lambda t: np.where(t == 17.123, 77.125, np.sin(6 * t))}
    runs = (load_result(synthetic(signals, seconds=s, fitted=FITTED)) for s in (30, 90))
    short, long = map(write_report, runs)
    assert long.stat().st_size < short.stat().st_size + 50_000
    assert ",77.125," in long.read_text(encoding="utf-8")
