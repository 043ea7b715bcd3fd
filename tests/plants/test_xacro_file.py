"""A robot as a lab keeps it: xacro files in two packages of a workspace."""

import re
import shutil
import subprocess
import sys

import pytest
from pytest import approx

import exobench
from exobench.errors import InputError
from exobench.plants import xacro_file
from exobench.plants.urdf_file import read_tree
from exobench.stress.workers.files import Snapshot, relocate, unpack

OPEN = '<robot name="exo" xmlns:xacro="http://www.ros.org/wiki/xacro">'
TOP = "src/exo-main/urdf/exo.urdf.xacro"
FILES = {
    "src/exo-main/package.xml": "<package><name>exo_description</name></package>",
    "src/exo-main/meshes/thigh.obj": "v 0 0 0\nv 0.1 0 0\nv 0 0.1 0\nf 1 2 3\n",
    "src/exo-main/config/sizes.yaml": "shank_kg: 1.25\n",
    TOP: OPEN
    + """<!-- Größe -->
    <xacro:arg name="thigh" default="0.4"/> <xacro:arg name="heavy" default="false"/>
    <xacro:include filename="$(find exo_parts)/rod.xacro"/>
    <xacro:include filename="$(find absent)/extra.xacro" optional="true"/>
    <xacro:property name="sizes"
      value="${xacro.load_yaml('$(find exo_description)/config/sizes.yaml')}"/>
    <xacro:property name="thigh" value="$(arg thigh)"/>
    <xacro:property name="kg" value="2"/>
    <xacro:if value="$(arg heavy)"><xacro:property name="kg" value="4"/></xacro:if>
    <link name="pelvis"/>
    <xacro:rod joint="hip_r" above="pelvis" name="thigh" at="0" kg="${kg}" axis="-1"/>
    <xacro:rod joint="knee_r" above="thigh" name="shank" at="${thigh}" kg="${sizes.shank_kg}"/>
    <gazebo><sensor:imu/><include><uri>$(find absent)/a.yaml</uri></include></gazebo></robot>""",
    "src/common/exo_parts/rod.xacro": OPEN
    + """<xacro:macro name="rod" params="joint above name at kg axis:=1">
    <link name="${name}"><inertial><origin xyz="0 0 -0.2"/><mass value="${kg}"/>
      <inertia ixx="${kg / 75}" iyy="${kg / 75}" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
      <visual><geometry><mesh filename="package://exo_description/meshes/${name}.obj"/></geometry>
      </visual></link>
    <joint name="${joint}" type="revolute"><parent link="${above}"/><child link="${name}"/>
      <origin xyz="0 0 ${-at}"/><axis xyz="0 ${axis} 0"/>
      <limit lower="${-pi / 4}" upper="${radians(120)}"/></joint></xacro:macro></robot>""",
}


@pytest.fixture
def workspace(tmp_path):
    """Writes the files, each changed by a function, and gives the robot's."""

    def write(change=str, encoding="utf-8"):
        for name, text in FILES.items():
            path = tmp_path / "ws" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(change(text), encoding if name.endswith("xacro") else "utf-8")
        return tmp_path / "ws" / TOP

    return write


def figures(tree):
    masses = [tree.links[name].mass.kg for name in ("thigh", "shank")]
    return [*masses, -tree.joints["knee_r"].pose[2, 3], len(tree.links["thigh"].shapes)]


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str, "utf-8"),
        (lambda text: "\n" + text.replace("\n", "\r\n"), "utf-16"),
        (lambda text: re.sub("(?<=[</])xacro:", "", text), "cp1252"),
        (lambda text: text.replace('"$(find exo_parts)', '"package://exo_parts'), "utf-8-sig"),
    ],
)
def test_includes_properties_and_packages(workspace, change, encoding):
    assert figures(read_tree(workspace(change, encoding))) == approx([2, 1.25, 0.4, 1])


def test_arguments_run_and_travel_to_workers(workspace, record, tmp_path):
    plant = {"plant.urdf": workspace(), "plant.xacro_args": {"thigh": 0.43, "heavy": True}}
    result, _ = record(plant | {"duration_s": 0.1, "predictor.name": "hold"})
    assert read_tree(result.folder / "plant.urdf").links["thigh_r"].mass.kg == 4
    scenario = exobench.load_scenario(result.folder / "scenario.toml")
    files = Snapshot().files(scenario)
    shutil.rmtree(tmp_path / "ws")
    moved = exobench.Scenario(**relocate(scenario.to_dict(), unpack(files, tmp_path / "worker")))
    assert figures(read_tree(moved.plant.urdf, moved.plant.xacro_args)) == [4, 1.25, 0.43, 1]


def test_an_edit_of_an_included_file_counts(workspace):
    read_tree(path := workspace())
    (path.parents[1] / "config/sizes.yaml").write_text("shank_kg: 1.5")
    assert read_tree(path).links["shank"].mass.kg == 1.5


@pytest.mark.parametrize(
    ("old", "new", "arguments", "message"),
    [
        ("", "", {"tigh": 1}, "no argument tigh.*Did you mean thigh"),
        ("arg heavy", "arg side", {}, "Set plant.xacro_args.side"),
        ("find exo_parts", "find other", {}, "package://other/rod.xacro, which is missing"),
        ("${-at}", "${-ät}", {}, "'ät' is not defined"),
    ],
)
def test_mistakes_are_named(workspace, old, new, arguments, message):
    with pytest.raises(InputError, match=f"exo.urdf.xacro: .*{message}"):
        read_tree(workspace(lambda text: text.replace(old, new)), arguments)


def test_a_missing_extra_says_how_to_install_it(workspace, monkeypatch):
    monkeypatch.setattr(xacro_file, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "exobench\[ros\]"'):
        read_tree(workspace())


ENTITIES = '<!ENTITY e0 "ha">' + "".join(
    f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 12)
)
BOMBS = {
    "entities.urdf": (f"<!DOCTYPE robot [{ENTITIES}]><robot name='&e11;'/>", "XML entity"),
    "entities.mvnx": (f"<!DOCTYPE mvnx [{ENTITIES}]><mvnx>&e11;</mvnx>", "XML entity"),
    "inside.xacro": (f'{OPEN}<xacro:include filename="entities.urdf"/></robot>', "XML entity"),
    "self.xacro": (f'{OPEN}<xacro:include filename="self.xacro"/></robot>', "includes itself"),
    "macro.xacro": (
        f'{OPEN}<xacro:macro name="m"><xacro:m/><xacro:m/></xacro:macro><xacro:m/></robot>',
        "calls itself",
    ),
    "large.xacro": (OPEN + "<link name=\"${'a' * 10**10}\"/></robot>", "too much memory"),
}
CAPPED = """
import resource, sys
from pathlib import Path
from exobench.errors import InputError
from exobench.motion.reading import read_recording
from exobench.plants.urdf_file import read_tree
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (15, 15))
for name in sys.argv[1:]:
    try:
        (read_recording if name.endswith("mvnx") else read_tree)(Path(name).resolve())
    except InputError as error:
        print(error)
"""


def test_files_that_grow_without_end_are_refused_under_a_memory_cap(tmp_path):
    for name, (text, _) in BOMBS.items():
        (tmp_path / name).write_text(text)
    command = [sys.executable, "-c", CAPPED, *BOMBS]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    for line, (name, (_, said)) in zip(done.stdout.splitlines(), BOMBS.items(), strict=True):
        assert name in line and said in line
