"""Rules of the package that no linter checks."""

import ast
from collections import defaultdict
from pathlib import Path

import exobench

ROOT = Path(exobench.__file__).parent


def public_definitions():
    for path in sorted(ROOT.rglob("*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef | ast.FunctionDef) and not node.name.startswith("_"):
                yield str(path.relative_to(ROOT)), node


def test_no_two_public_types_share_a_name():
    homes = defaultdict(list)
    for path, node in public_definitions():
        if isinstance(node, ast.ClassDef):
            homes[node.name].append(path)
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_public_classes_and_functions_say_what_they_are():
    bare = [
        f"{path}:{node.name}" for path, node in public_definitions() if not ast.get_docstring(node)
    ]
    assert bare == []
