"""The manual's page of the Python API, made from the source of the names in __init__.pyi."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path
from textwrap import indent

_HEADER = """\
# Python API

Every name that `import exobench` gives, with its signature and docstring.
[Scenarios and commands](scenarios.md#from-python) has examples, and says which function does the
work of which command. The fields of a `Scenario` are the keys in the [reference](reference.md).

This page is generated. To change it, edit the docstrings and run
`python -m exobench.api_reference docs/api.md`.
"""
_PACKAGE = Path(__file__).parent
_WIDTH = 96
_INDENT = "    "
_SHOWN_SPECIAL = ("__init__", "__enter__")
_SHOWN_DECORATORS = ("property", "abstractmethod", "classmethod", "staticmethod")


def page() -> str:
    """The whole of docs/api.md."""
    stub = _PACKAGE / "__init__.pyi"
    imports = [node for node in _parse(stub) if isinstance(node, ast.ImportFrom)]
    names = [alias.asname or alias.name for node in imports for alias in node.names]
    groups: dict[str, dict[str, str]] = {"Functions": {}, "Classes": {}, "Values and types": {}}
    for name in sorted(names):
        node, following = _definition(stub, name)
        if isinstance(node, ast.FunctionDef):
            groups["Functions"][name] = _function(node, _WIDTH)
        elif isinstance(node, ast.ClassDef):
            groups["Classes"][name] = _class(node)
        else:
            groups["Values and types"][name] = _variable(node, following)
    parts = [_HEADER.rstrip()]
    for title, entries in groups.items():
        parts.append(f"## {title}")
        parts += [f"### `{name}`\n\n```python\n{text}\n```" for name, text in entries.items()]
    return "\n\n".join(parts) + "\n"


def _parse(file: Path) -> list[ast.stmt]:
    return ast.parse(file.read_text(encoding="utf-8")).body


def _with_following(body: list[ast.stmt]) -> Iterator[tuple[ast.stmt, ast.stmt | None]]:
    """Each statement and the next, which is where a variable's docstring stands."""
    return zip(body, [*body[1:], None], strict=True)


def _name(node: ast.stmt) -> str | None:
    match node:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return name
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return name
    return None


def _definition(file: Path, name: str) -> tuple[ast.stmt, ast.stmt | None]:
    """Follow the imports to where a name is defined."""
    for node, following in _with_following(_parse(file)):
        if _name(node) == name:
            return node, following
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                if (alias.asname or alias.name) == name:
                    return _definition(_imported_file(file, node), alias.name)
    raise LookupError(f"{file} neither defines nor imports {name}.")


def _imported_file(file: Path, node: ast.ImportFrom) -> Path:
    start = file.parents[node.level - 1] if node.level else _PACKAGE.parent
    path = start.joinpath(*(node.module or "").split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def _quoted(docstring: str) -> str:
    return f'"""{docstring}\n"""' if "\n" in docstring else f'"""{docstring}"""'


def _source(node: ast.AST) -> str:
    return ast.unparse(node).replace("'", '"')


def _parameter(argument: ast.arg, default: ast.expr | None = None) -> str:
    return _source(argument) + (f" = {_source(default)}" if default else "")


def _parameters(arguments: ast.arguments) -> list[str]:
    positional = arguments.posonlyargs + arguments.args
    defaults = [*[None] * (len(positional) - len(arguments.defaults)), *arguments.defaults]
    parameters = list(map(_parameter, positional, defaults))
    if arguments.posonlyargs:
        parameters.insert(len(arguments.posonlyargs), "/")
    if arguments.vararg or arguments.kwonlyargs:
        parameters.append("*" + (_parameter(arguments.vararg) if arguments.vararg else ""))
    parameters += map(_parameter, arguments.kwonlyargs, arguments.kw_defaults)
    if arguments.kwarg:
        parameters.append("**" + _parameter(arguments.kwarg))
    return parameters


def _function(node: ast.FunctionDef, width: int) -> str:
    parameters = _parameters(node.args)
    returns = f" -> {_source(node.returns)}" if node.returns else ""
    head = f"def {node.name}({', '.join(parameters)}){returns}:"
    if len(head) > width:
        listed = "".join(f"{_INDENT}{parameter},\n" for parameter in parameters)
        head = f"def {node.name}(\n{listed}){returns}:"
    marks = [
        f"@{mark}\n" for mark in map(_source, node.decorator_list) if mark in _SHOWN_DECORATORS
    ]
    docstring = ast.get_docstring(node)
    body = "\n" + indent(_quoted(docstring), _INDENT) if docstring else " ..."
    return "".join(marks) + head + body


def _variable(node: ast.stmt, following: ast.stmt | None) -> str:
    match following:
        case ast.Expr(value=ast.Constant(value=str(docstring))):
            lines = "\n".join(line.strip() for line in docstring.strip().splitlines())
            return f"{_source(node)}\n{_quoted(lines)}"
    return _source(node)


def _class(node: ast.ClassDef) -> str:
    bases = [_source(base) for base in node.bases]
    members = [_quoted(ast.get_docstring(node) or "")]
    # The keys of a table of settings are in docs/reference.md.
    for member, following in _with_following(node.body) if "Settings" not in bases else ():
        name = _name(member)
        if name is None or (name.startswith("_") and name not in _SHOWN_SPECIAL):
            continue
        if isinstance(member, ast.FunctionDef):
            members.append(_function(member, _WIDTH - len(_INDENT)))
        elif isinstance(member, ast.AnnAssign):
            members.append(_variable(member, following))
    head = f"class {node.name}({', '.join(bases)}):" if bases else f"class {node.name}:"
    return head + "\n" + indent("\n\n".join(members), _INDENT)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python -m exobench.api_reference docs/api.md")
    Path(sys.argv[1]).write_text(page(), encoding="utf-8", newline="\n")
