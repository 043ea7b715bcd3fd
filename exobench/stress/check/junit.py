"""Outcomes as JUnit XML, which CI servers show as tests."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from exobench.errors import InputError
from exobench.files.output import marked_with, write_text, writing
from exobench.stress.check.result import Case
from exobench.stress.outcome import ERROR

# ElementTree writes these as they are, although XML forbids them.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_IS_OUR_REPORT = marked_with(b'<testsuite name="exobench" tests=')


def write_junit(path: Path, cases: Sequence[Case]) -> None:
    """One test case for each of `cases`."""
    if path.suffix.lower() != ".xml":
        raise InputError(f"The JUnit report is XML, so {path} must end in .xml.")
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name="exobench")
    for each in cases:
        outcome = each.outcome
        label = each.scenario if each.person is None else f"{each.scenario} on {each.person}"
        label += "" if each.seed is None else f" [seed {each.seed}]"
        case = ElementTree.SubElement(
            suite, "testcase", classname="exobench", name=label, time=f"{outcome.wall_s:.3f}"
        )
        if not outcome.passed:
            tag = "error" if outcome.verdict == ERROR else "failure"
            problem = ElementTree.SubElement(
                case, tag, type=outcome.verdict, message=outcome.reason
            )
            problem.text = outcome.reason
        lines = [f"{key} = {value}" for key, value in outcome.metrics.items()]
        if lines or outcome.warnings:
            text = "\n".join([outcome.warnings, *lines]).strip()
            ElementTree.SubElement(case, "system-out").text = text
    for element in (root, suite):
        element.attrib |= {
            "tests": str(len(cases)),
            "failures": str(len(suite.findall("*/failure"))),
            "errors": str(len(suite.findall("*/error"))),
            "time": f"{sum(each.outcome.wall_s for each in cases):.3f}",
        }
    ElementTree.indent(root)
    xml = _FORBIDDEN.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, f'<?xml version="1.0" encoding="utf-8"?>\n{xml}\n', _IS_OUR_REPORT)
