import subprocess
import sys

import exobench


def test_the_command_line_loads_without_the_numerical_libraries():
    code = "import sys, exobench.cli.main; print(*{'numpy', 'pydantic'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_every_public_name_loads_and_is_listed():
    assert all(hasattr(exobench, name) for name in exobench.__all__)
    assert set(exobench.__all__) <= set(dir(exobench))
