"""`python -m exobench.plants.xacro_process FILE ARGUMENTS` prints an expansion as JSON.

The library asks ROS where packages are, and opens files by itself. Those functions are replaced.
"""

import json
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.dom import minidom

import xacro
from xacro import substitution_args

from exobench.errors import InputError, suggestion
from exobench.files.limits import LARGEST_SETTINGS_BYTES
from exobench.files.xml import parse_xml, read_xml_text
from exobench.plants.packages import find_package, locate

_MOST_BYTES = 2**29
_MOST_CPU_S = 10
_OLD_TAGS = ("include", "property", "macro", "insert_block", "if", "unless", "arg")
"""ROS 1 took these, and calls of macros, without `xacro:`."""
_URDF_TAGS = ("link", "joint", "inertial", "inertia", "visual", "collision", "material", "origin")


class _Arguments(dict[str, str]):
    """Remembers which arguments the file asked for."""

    def __init__(self, given: dict[str, str]) -> None:
        super().__init__(given)
        self.asked: set[str] = set()

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        if name not in self:
            raise InputError(f"it needs the argument {name}. Set plant.xacro_args.{name}.")
        return super().__getitem__(name)


class _Expander:
    def __init__(self, top: Path) -> None:
        self._top = top
        self._files: set[Path] = set()
        self._call_macro = xacro.handle_macro_call
        self._relative = xacro.abs_filename_spec
        xacro.parse = self._parse
        xacro.handle_macro_call = self._call_any_macro
        xacro.abs_filename_spec = self._place
        substitution_args._eval_find = substitution_args._eval_dict["find"] = self._find

    def expand(self, given: dict[str, str]) -> dict[str, Any]:
        arguments = _Arguments(given)
        text = xacro.process_file(str(self._top), mappings=arguments).documentElement.toxml()
        if len(text) > LARGEST_SETTINGS_BYTES:
            raise MemoryError
        for name in sorted(given.keys() - arguments.asked):
            hint = suggestion(name, sorted(arguments.asked))
            raise InputError(f"it has no argument {name}, which plant.xacro_args sets. {hint}")
        files = filter(os.path.isfile, {*map(str, self._files), *xacro.all_includes})
        return {"text": text, "files": list(map(os.path.normpath, files))}

    def _find(self, package: str) -> str:
        """A missing package is no error yet: it may hold only meshes, or Gazebo's settings."""
        found = find_package(package, self._top)
        return found.as_posix() if found else f"package://{package}"

    def _place(self, name: str) -> str:
        if not name.startswith("package://"):
            return str(self._relative(name))
        return str(locate(name, self._top) or name)

    def _parse(self, _: None, name: str) -> minidom.Document:
        path = Path(os.path.normpath(name))
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists may raise)
            xacro.filestack.pop()
            missing = f"it includes {name}, which is missing."
            if name.startswith("package://"):
                missing += " Put that package beside this one, or on ROS_PACKAGE_PATH."
            # By this cause the library knows to pass over an optional file.
            raise xacro.XacroException(missing, exc=FileNotFoundError())
        if sum(Path(os.path.normpath(each)) == path for each in xacro.filestack) > 2:
            raise InputError(f"{path.name} includes itself.")
        self._files.add(path)
        text = read_xml_text(path)
        tags: list[str] = []
        parse_xml(text, lambda tag, attributes: tags.extend((tag, *attributes)))
        document = minidom.parseString(_with_prefixes(text, tags))
        for tag in _OLD_TAGS:
            for element in document.getElementsByTagName(tag):
                if tag != "include" or element.hasAttribute("filename"):
                    _prefix_unless_in_gazebo(element)
        return document

    def _call_any_macro(self, node: Any, macros: Any, symbols: Any) -> bool:
        """An old call that stayed unexpanded would silently leave out a mass or a leg."""
        if node.tagName in macros and node.tagName not in _URDF_TAGS:
            _prefix_unless_in_gazebo(node)
        return bool(self._call_macro(node, macros, symbols))


def _prefix_unless_in_gazebo(element: Any) -> None:
    above = element.parentNode
    while above and above.nodeName not in ("gazebo", "transmission", "ros2_control"):
        above = above.parentNode
    if not above:
        element.nodeName = element.tagName = f"xacro:{element.tagName}"


def _with_prefixes(text: str, names: list[str]) -> str:
    """The text with each prefix of `names` declared, as this parser demands."""
    used = {name.partition(":")[0] for name in names if ":" in name} - {"xml", "xmlns"}
    missing = "".join(f' xmlns:{each}="{each}"' for each in used if f"xmlns:{each}" not in names)
    return re.sub(f"<{re.escape(names[0])}(?=[\\s>/])", lambda tag: tag[0] + missing, text, count=1)


def _cause(error: BaseException) -> str:
    """The library wraps an error once for each expression that it passes through."""
    inner = error
    while wrapped := getattr(inner, "exc", None):
        inner = wrapped
    if isinstance(inner, RecursionError):
        return "a macro, property or file calls itself without end."
    if isinstance(inner, MemoryError):
        return "expanding it takes too much memory. Look for a macro that calls itself."
    said = " ".join(str(inner if isinstance(inner, InputError) else error).split())[:400]
    included = (xacro.filestack or [])[1:]
    return f"in {Path(included[-1]).name}: {said}" if included else said or type(error).__name__


def _serve() -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (_MOST_CPU_S, _MOST_CPU_S))
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    pipe = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # A file's own prints must not mix with the answer.
    try:
        answer = _Expander(Path(sys.argv[1])).expand(json.loads(sys.argv[2]))
    except Exception as error:  # An expression may raise anything.
        answer = {"error": _cause(error)}
    with pipe:
        json.dump(answer, pipe)


if __name__ == "__main__":
    _serve()
