"""The manual's commands work, its links lead somewhere, and its generated pages are current.

Every fenced block of the README and tutorials is played, in order. A `toml` block is saved under
the name in its first line. A command must exit with 0, or with N if its comment is `# exit N`.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import exobench
from exobench import api_reference
from exobench.cli.main import app
from exobench.scenarios import reference

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
INSTALLING = ("python3 -m venv ", ".venv/bin/pip install ", ".venv/bin/pytest ")

# Appended to the commands that begin so, to save time. Of a repeated option, the last counts.
SHORTER = {
    "run walk": "--set duration_s=6 --set settle_s=4",
    "run rig.toml": "--set duration_s=2",
    "margin": "--set predictor.name=hold --set rates.physics_hz=250 --set rates.control_hz=250",
    "sweep": "--set duration_s=5 --workers 1",
    "sweep fit/": "--set duration_s=3 --seeds 1",
    "sweep walk --people": "--people 2 --set duration_s=3",
    "envelope": "--probability 0.1 --confidence 0.5 --workers 1",
    "envelope walk": "--set duration_s=1 --x network.sensor.delay_ms=0:600:600"
    " --y network.sensor.loss=0:0.1:0.1",
    "envelope stress.toml": "--set duration_s=5",
    "envelope assist.toml": "--set duration_s=5 --set rates.control_hz=100"
    " --set rates.physics_hz=500",
    "worst-case": "--runs 5 --workers 1",
    "check": "--workers 1",
    "hil check": "--seconds 2",
    "hil calibrate": "--seconds 14",
    # The soft start takes 1 s. How many ticks are late depends on the machine's load.
    "hil run": "--set duration_s=2 --set require.always.max_missed_deadline_fraction=1",
}


def commands(block):
    """Each `exobench` command's arguments, and the exit code that the text promises."""
    for line in block.replace("\\\n", " ").splitlines():
        promise = re.search(r"# exit (\d+)", line)
        for command in line.split(" && "):
            if not command.startswith(INSTALLING):
                program, *arguments = shlex.split(command, comments=True)
                assert program in ("exobench", ".venv/bin/exobench"), f"cannot play: {command}"
                yield arguments, int(promise[1]) if promise else 0


@pytest.mark.parametrize(
    "page", [README, *sorted(ROOT.glob("docs/tutorial-*.md"))], ids=lambda page: page.stem
)
def test_a_newcomer_can_follow(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    prose = FENCE.sub("", text)
    assert "`exobench " not in prose, "a command outside a fenced block would not be played"
    for language, block in FENCE.findall(text):
        if language == "toml":
            Path(re.match(r"# (\S+\.toml)\n", block)[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, page.name, "exec"), {})
        else:
            assert language == "sh", f"cannot play: {block}"
            for arguments, code in commands(block):
                line = shlex.join(arguments)
                extra = " ".join(more for head, more in SHORTER.items() if line.startswith(head))
                result = CliRunner().invoke(app, arguments + extra.split(), catch_exceptions=False)
                assert result.exit_code == code, f"exobench {line} {extra}\n{result.output}"
    assert Path("runs").is_dir()
    for output in re.findall(r"`([\w/]+\.(?:html|csv|json))`", prose):
        assert Path(output).is_file(), f"the text points to {output}, which nothing wrote"


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def links(page):
    text = re.sub(r"`[^`]*`", "", prose_of(page))
    targets = re.findall(r'(?:\]\(|src=")([^)"\s]+)', text)
    return [target for target in targets if not re.match(r"\w+:", target)]


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for link in links(page):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert not broken


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES[1:]} - set(links(README)) == set()


def test_the_index_of_figures_names_every_benchmark():
    index = prose_of(ROOT / "docs/validation.md").partition("## Index of measured figures")[2]
    named = set(re.findall(r"`(\w+\.py)", index))
    assert named == {script.name for script in ROOT.glob("benchmarks/*.py")}


def test_the_reference_is_current():
    stored = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert stored == reference.page(), (
        "run: python -m exobench.scenarios.reference docs/reference.md"
    )


def test_every_key_is_explained():
    assert [row for row in reference.page().splitlines() if row.endswith("|  |")] == []


def test_the_api_page_is_current():
    stored = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert stored == api_reference.page(), "run: python -m exobench.api_reference docs/api.md"


def test_the_api_page_has_every_public_name():
    assert sorted(re.findall(r"^### `(\w+)`", api_reference.page(), re.MULTILINE)) == sorted(
        exobench.__all__
    )
