import re
from pathlib import Path

import h5py
import mujoco
import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

import exobench
from exobench.errors import InputError
from exobench.plants.body import Body
from exobench.plants.exoskeleton import build_exoskeleton
from exobench.scenarios.load import load_scenario
from exobench.stress.workers.files import Snapshot, relocate, scenario_files, unpack

MESH = "v 0 0 0\nv 0.1 0 0\nv 0 0.1 0\nv 0 0 0.1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
PACKAGED = "package://suit/meshes/cuff.obj"
QUARTER = np.pi / 2


def link(name, kg, at, xx, yy, zz, more=""):
    return (
        f'<link name="{name}"><inertial><origin xyz="{at}"/><mass value="{kg}"/>'
        f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="0" ixz="0" iyz="0"/>'
        f"</inertial>{more}</link>"
    )


def joint(name, kind, parent, child, at, axis="1 0 0", limits=(0, 0), rpy="0 0 0"):
    lower, upper = np.radians(limits)
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{at}" rpy="{rpy}"/><axis xyz="{axis}"/>'
        f'<limit lower="{lower}" upper="{upper}" effort="9" velocity="9"/></joint>'
    )


def suit(foot=True):
    """The built-in body, for a 2 m wearer, facing +y with x to its right.

    Each thigh is two half rods, bolted together. The knee reads 0 when it is bent by 90°.
    """
    parts = ['<link name="world"/>', link("bäck", 1, "0 0 -0.03", 4e-4, 4e-4, 2e-4)]
    parts.append(joint("stand", "fixed", "world", "bäck", "0.3 0.2 1"))
    half, calf = 1.42 * (0.0001 + 0.2**2 / 12), 1.11 * (0.0001 + 0.5**2 / 12)
    sole = [1.25 / 12 * (a**2 + b**2) for a, b in ((0.26, 0.078), (0.09, 0.078), (0.26, 0.09))]
    mesh = f'<visual><geometry><mesh filename="{PACKAGED}"/></geometry></visual>'
    for s, x in (("L", -0.1), ("R", 0.1)):
        parts += [
            link(f"{s}calf", 1.11, "0 -0.25 0", calf, 2.22e-4, calf),
            joint(f"{s}2", "revolute", f"{s}low", f"{s}calf", "0 0 -0.2", "1 0 0", (-40, 105)),
            link(f"{s}top", 1.42, "0 0 -0.1", half, half, 2.84e-4),
            link(f"{s}low", 1.42, "0 0 -0.1", half, half, 2.84e-4, mesh),
            joint(f"{s}bolt", "fixed", f"{s}top", f"{s}low", "0 0 -0.2"),
            joint(f"{s}1", "revolute", "bäck", f"{s}top", f"{x} 0 0", "-1 0 0", (-120, 45)),
        ]
        if foot:
            place = ("0 -0.5 0", "1 0 0", (-55, 45), f"{-QUARTER} 0 0")
            parts.append(link(f"{s}shoe", 1.25, "0 0.06 -0.039", *sole))
            parts.append(joint(f"{s}3", "revolute", f"{s}calf", f"{s}shoe", *place))
    return '<robot name="suit">\n' + "\n".join(parts) + "\n</robot>"


@pytest.fixture
def save(tmp_path):
    """Writes a ROS package, and returns the overrides that use it."""

    def write(text, encoding="utf-8", count=3):
        for name, data in (
            ("meshes/cuff.obj", MESH.encode()),
            ("urdf/a.urdf", text.encode(encoding)),
        ):
            path = tmp_path / "suit" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        names = list(enumerate(("hip", "knee", "ankle")[:count], 1))
        return {
            "plant.urdf": str(path),
            "plant.forward": "+y",
            "plant.joint_map": {f"{j}_{s}": f"{s.upper()}{k}" for s in "rl" for k, j in names},
            "plant.joint_signs": dict.fromkeys(("hip_r", "knee_r", "hip_l", "knee_l"), -1),
            "plant.joint_zeros_deg": {"knee_r": 90, "knee_l": 90},
        }

    return write


def build(overrides, scenario="treadmill"):
    return build_exoskeleton(load_scenario(scenario, overrides).plant, 2.0)


def signals(scenario, overrides, out):
    exobench.run(scenario, overrides, out=out, report=False)
    found = {}
    with h5py.File(out / "run.h5") as file:
        file.visititems(
            lambda name, item: (
                found.update({name: item[()]})
                if isinstance(item, h5py.Dataset) and item.dtype.kind == "f"
                else None
            )
        )
    return found


@pytest.mark.parametrize("model", ["two-link", "single-leg", "full-leg"])
def test_same_result_as_the_built_in_body(model, save, tmp_path):
    scenario, foot = "treadmill" if model == "full-leg" else "walk", model != "two-link"
    common = {"plant.model": model, "duration_s": 1, "human.height_m": 2, "predictor.name": "hold"}
    # Both would magnify rounding errors: one by flipping a count, one through its optimiser.
    common |= {"encoders.resolution_deg": 0, "treadmill.fit_offsets": model != "full-leg"}
    lengths = {"plant.thigh_length_m": 0.4, "plant.shank_length_m": 0.5}
    expected = signals(scenario, common | lengths, tmp_path / "built-in")
    found = signals(scenario, common | save(suit(foot), count=2 + foot), tmp_path / "mine")
    assert expected and found.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=0, atol=1e-8, err_msg=name)
    again = load_scenario(tmp_path / "mine/scenario.toml")
    written = {"plant.model": model, "plant.urdf": str(tmp_path / "mine/plant.urdf")}
    masses = [
        sum(map(float, re.findall('mass value="(.*?)"', each.urdf)))
        for each in (build_exoskeleton(again.plant, 2), build(written))
    ]
    assert masses[0] == approx(masses[1])


def test_tilted_inertias_and_locked_joints_agree_with_mujoco(save):
    text = suit().replace("<inertial><origin ", '<inertial><origin rpy="0.4 -0.7 1.1" ')
    text = text.replace('ixy="0" ixz="0" iyz="0"', 'ixy="2e-5" ixz="-3e-5" iyz="1e-5"')
    text = text.replace('izz="0.000284"', 'izz="0.003"').replace('iyy="0.000222"', 'iyy="0.01"')
    text = text.replace('rpy="0 0 0"/><axis xyz="-1 0 0"', 'rpy="0 0.05 0"/><axis xyz="-1 0 0"')
    exoskeleton = build(save(text.replace('bolt" type="fixed"', 'bolt" type="continuous"')))
    # MuJoCo is given each tensor already turned into its link's frame.
    turn = Rotation.from_euler("xyz", (0.4, -0.7, 1.1)).as_matrix()

    def turned(found):
        xx, yy, zz, xy, xz, yz = map(float, re.findall('"(.*?)"', found[0]))
        full = turn @ [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]] @ turn.T
        keys = [(a, b) for a in range(3) for b in range(a, 3)]
        return "<inertia " + " ".join(f'i{"xyz"[a]}{"xyz"[b]}="{full[a, b]}"' for a, b in keys)

    text = re.sub("<inertia [^/]*", turned, text.replace('rpy="0.4 -0.7 1.1" ', ""))
    model = mujoco.MjModel.from_xml_string(re.sub("<visual>.*</visual>", "", text))
    data = mujoco.MjData(model)
    order = [model.joint(f"{side}{k}").id for side in "RL" for k in (1, 2, 3)]
    sign, zero = np.tile((-1, -1, 1), 2), np.tile((0, QUARTER, 0), 2)
    angle, velocity, torque = np.random.default_rng(0).uniform(0.1, 0.7, (3, 6)) * [[1], [6], [9]]
    data.qpos[order], data.qvel[order] = zero + sign * angle, sign * velocity
    data.qfrc_applied[order] = sign * torque
    mujoco.mj_forward(model, data)
    acceleration = sign * data.qacc[order]
    with Body(exoskeleton.urdf, 1e-4) as body:
        assert body.inverse_dynamics(angle, velocity, acceleration) == approx(torque, abs=1e-5)
        body.place(angle, velocity)
        body.step(torque)
        assert (body.velocity - velocity) / 1e-4 == approx(acceleration, rel=1e-5)


def test_stops_are_the_files_unless_the_scenario_sets_them(save):
    mine = save(suit().replace('"R3" type="revolute"', '"R3" type="continuous"'))
    with Body(build(mine | {"plant.hip_stops_deg": [-1e6, 1e6]}).urdf, 1e-3) as body:
        free, knee = (-1e6, 1e6), (-15, 130)
        assert np.degrees(body.stops) == approx(np.array([free, knee, free, free, knee, (-55, 45)]))


def test_what_is_left_out_is_said(save, caplog):
    text = suit().replace("<axis", '<dynamics damping="0.7"/><axis')
    written = build(save(text), "walk").urdf
    for said in (written, caplog.text):
        assert "locked at zero: L1, L2, L3, R3." in said
        assert "left out for: R1, R2." in said
    assert "damping" not in written


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "gb18030"])
def test_files_as_people_save_them(save, encoding):
    clean = build(save(suit()))
    extras = '<gazebo><sensor:imu/></gazebo><transmission><joint name="R1"/></transmission>'
    text = f'\n<?xml version="1.0" encoding="{encoding}"?>\n' + suit()
    text = text.replace("</robot>", f"{extras}</robot>").replace("\n", "\r\n")
    assert build(save(text, encoding)) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('(?<="Rcalf">)<inertial>.*</inertial>', "", "'Rcalf' has no inertia"),
        ('value="1.11"', 'value="-1"', "'Lcalf' has a mass of -1"),
        ('value="1.11"', 'value="1,11"', "'Lcalf' has <mass value=\"1,11\">"),
        ('ixy="0"', 'ixy="1"', "'bäck' .* not positive definite"),
        ('izz="0.0002"', 'izz="0.002"', "'bäck' .* triangle inequality"),
        ('"R2" type="revolute"', '"R2" type="prismatic"', "'R2' is prismatic"),
        ('xyz="-1 0 0"', 'xyz="0 1 0"', "'R1' is 90.0° from lateral"),
        ('xyz="-1 0 0"', 'xyz="1 0 0"', "hip_r is -1, but .* 'R1' makes it 1"),
        ('<joint name="Rbolt.*', "", "no joint connects .* 'Rlow'"),
        ('child link="Rlow"', 'child link="Llow"', "'Llow' is the child of both"),
        ('parent link="Rtop"', 'parent link="Rcalf"', "'Rcalf', 'Rlow', .* loop"),
        ("<axis", '<mimic joint="R1"/><axis', "mimics 'R1'"),
        ("</robot>", "<xacro:leg/></robot>", "unknown macro name: xacro:leg"),
        ("<robot", '<!DOCTYPE robot [<!ENTITY kg "1">]><robot', "entity 'kg'"),
        ("</robot>", "", "not valid XML"),
    ],
)
def test_a_bad_file_is_refused_by_name(save, old, new, message):
    with pytest.raises(InputError, match=f"a.urdf: .*{message}"):
        build(save(re.sub(old, new, suit())))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("joint_map.hip_r", "R9", "no joint 'R9'"),
        ("joint_map.hip_r", "L1", "'L1' is mapped to both hip_r and hip_l"),
        ("joint_map.elbow", "R1", "elbow is not one of our joints"),
        ("joint_map", {"knee_r": "L2", "knee_l": "R2"}, "'L2', mapped to knee_r, hangs from hip_l"),
        ("joint_zeros_deg.knee_r", 0, "'R2' is 90° from hanging"),
        ("thigh_mass_kg", 2.84, "thigh_mass_kg would have no effect"),
        ("urdf", None, "joint_map would have no effect"),
    ],
)
def test_bad_settings_are_refused_by_name(save, key, value, message):
    scenario = load_scenario("treadmill", save(suit()))
    with pytest.raises(InputError, match=message):
        build({f"plant.{key}": value}, scenario)


def test_soles_go_where_they_are_put(save):
    soles = {"plant.heel_m": [-0.07, -0.1], "plant.toe_m": [0.2, -0.11]}
    assert build(save(suit()) | soles).legs[1][1:] == approx(
        (-0.4j, -0.5j, -0.07 - 0.08j, 0.2 - 0.09j)
    )


@pytest.mark.parametrize("written", [PACKAGED, "..\\meshes\\cuff.obj", "file://{mesh}"])
def test_meshes_travel_with_the_urdf(save, tmp_path, written):
    mesh = tmp_path / "suit/meshes/cuff.obj"
    scenario = load_scenario("treadmill", save(suit().replace(PACKAGED, written.format(mesh=mesh))))
    assert mesh in scenario_files(scenario)
    files = Snapshot().files(scenario)
    mesh.write_text("edited since")
    moved = unpack(files, tmp_path / "worker")
    text = build(relocate(scenario.to_dict(), moved)).urdf
    assert {Path(name).read_text() for name in re.findall('filename="(.*?)"', text)} == {MESH}


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("cuff.obj", "gone.obj", "gone.obj', which is missing. It is only drawn"),
        ("<mesh [^>]*>", "", "none of: box"),
        (
            "</robot>",
            joint("j", "fixed", "Rcalf", "c", "0 0 0") + '<link name="c"/></robot>',
            ": c.",
        ),
    ],
)
def test_what_is_only_drawn_changes_no_mass(save, old, new, said):
    clean = build(save(suit()))
    changed = build(save(re.sub(old, new, suit())))
    assert said in changed.urdf
    assert not changed.warnings + clean.warnings
    inertials = [re.findall("<inertial>.*?</inertial>", e.urdf, re.S) for e in (clean, changed)]
    assert inertials[0] == inertials[1] != []


@pytest.mark.parametrize("data", ["", "version https://git-lfs.github.com/spec/v1", "no mesh"])
@pytest.mark.parametrize("name", ["cuff.stl", "cuff.obj", "cuff.dae", "cuff.glb"])
def test_a_mesh_that_is_none_stops_no_run(save, tmp_path, name, data):
    settings = save(suit().replace("cuff.obj", name))
    (tmp_path / "suit/meshes" / name).write_text(data)
    with Body(build(settings).urdf, 1e-3) as body:
        assert len(body.angle) == 6


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('xyz="0 -0.25 0"', 'xyz="0 0.25 0"', "right shank lies 0.25 m above the knee"),
        ('xyz="0 -0.25 0"', 'xyz="0 -0.9 0"', "0.9 m below the knee"),
        ('xyz="0 -0.25 0"', 'xyz="0.4 -0.25 0"', "0.4 m away from the leg"),
        ('value="1.11"', 'value="1110"', "weighs 1.11e+03 kg"),
        (r'(i(xx|yy|zz))="[^"]*"', r'\1="1"', "placeholder"),
        ('(Rcalf.*)"1.11"', r'\1"2.5"', "and the left one 1.11 kg"),
    ],
)
def test_an_implausible_body_gets_a_warning(save, old, new, said):
    assert said in " ".join(build(save(re.sub(old, new, suit()))).warnings)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("com_above_hip", "Warning: the mass of the right thigh lies 0.4 m above the hip"),
        ("massless_cover", "only drawn and weigh nothing: cover_r, cover_l"),
        ("missing_mesh", "thigh.STL', which is missing. It is only drawn"),
    ],
)
def test_the_shared_cases_run(shared, record, caplog, name, said):
    path = shared / f"cases/{name}.urdf"
    result, _ = record({"plant.urdf": path, "duration_s": 0.1, "predictor.name": "hold"})
    assert result.status == "complete"
    assert said in caplog.text
    assert ("above the hip" in str(result.warnings)) == (name == "com_above_hip")
