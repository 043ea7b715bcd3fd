import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from exobench.analysis.report import write_comparison, write_report
from exobench.analysis.result import load_result

MARKUP = "</script><b>a&amp;b</b>"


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


def test_report_explains_a_failure_and_animates(synthetic, page):
    signals = {"straps/torque": np.ones_like}
    folder = synthetic(signals, name=MARKUP, settings={"require": {"max_strap_rms_nm": 0.5}})
    page.goto(write_report(load_result(folder)).as_uri())
    assert page.inner_text("h1") == f"FAIL {MARKUP}"
    assert "limit of 0.5" in page.inner_text(".reason")
    assert page.locator(".js-plotly-plot").count() == 4

    def knee_and_ankle_x(frame):
        page.fill("#scrub", str(frame))
        return [float(p.split(",")[0]) for p in page.get_attribute("#exo", "points").split()[1:]]

    assert knee_and_ankle_x(0) == [0, 0]
    knee, ankle = knee_and_ankle_x(12)
    # Equal hip and knee flexion put the knee in front and leave the shank upright.
    assert knee > 30
    assert ankle == pytest.approx(knee)
    page.click("#play")
    page.wait_for_function("document.getElementById('scrub').valueAsNumber > 12")
    page.goto(write_report(load_result(synthetic(seconds=0, status="incomplete"))).as_uri())
    assert page.is_disabled("#play")


def test_comparison_keeps_text_and_warns(synthetic, page, tmp_path):
    other = {"predictor": {"name": MARKUP}, "human": {"file": "me.csv"}}
    runs = [load_result(synthetic()), load_result(synthetic(settings=other, seconds=8))]
    page.goto(write_comparison(runs, tmp_path / "compare.html").as_uri())
    assert page.locator("#strap .legendtext").last.text_content() == f"2: {MARKUP}"
    assert "the wearer differs" in page.inner_text("main")
    assert "different stretches of time" in page.inner_text("main")


def test_a_long_run_keeps_its_peak_in_a_page_of_the_same_size(synthetic):
    signals = {"straps/torque": lambda t: np.where(t == 17.123, 77.125, np.sin(6 * t))}
    short, long = (write_report(load_result(synthetic(signals, seconds=s))) for s in (30, 300))
    assert long.stat().st_size < 1.1 * short.stat().st_size
    assert ",77.125," in long.read_text(encoding="utf-8")
