"""Rules of the package that no linter checks."""

import ast
from collections import defaultdict
from pathlib import Path

import exobench

ROOT = Path(exobench.__file__).parent


def statements():
    for path in sorted(ROOT.rglob("*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            yield str(path.relative_to(ROOT)), node


def public_definitions():
    for path, node in statements():
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and not node.name.startswith("_"):
            yield path, node


def type_name(node):
    """The name of a public class, or of an alias: a variable in CamelCase."""
    match node:
        case ast.ClassDef(name=name) if not name.startswith("_"):
            return name
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return name if name[0].isupper() and not name.isupper() else None


def test_no_two_public_types_share_a_name():
    homes = defaultdict(list)
    for path, node in statements():
        if name := type_name(node):
            homes[name].append(path)
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_public_classes_and_functions_say_what_they_are():
    bare = [
        f"{path}:{node.name}" for path, node in public_definitions() if not ast.get_docstring(node)
    ]
    assert bare == []
