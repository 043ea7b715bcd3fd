"""Learns a policy in the Gymnasium environment, saves it as ONNX, and puts it through `check`.

    pip install "exobench[gym,onnx]" onnx
    python examples/gym_to_onnx.py FOLDER

A random search over a linear policy stands in for your own training. With PyTorch,
`torch.onnx.export` takes the place of `save`.
"""

import sys
from pathlib import Path

import gymnasium
import numpy as np
import onnx

import exobench
from exobench import Vector

INPUTS = ["strap_torque", "velocity"]
PLANT = """
duration_s = 4
seed = 100  # No episode of the training uses it.
force_sensor.enabled = true
predictor.name = "hold"
require.always.max_strap_rms_ratio = 0.8  # Of the same leg with its drives off.
"""
CONTROLLER = f"""
[controller]
name = "policy.onnx"
inputs = {INPUTS}
"""


def mean_reward(env: gymnasium.Env, weights: Vector) -> float:
    seen, _ = env.reset(seed=1)
    rewards = []
    while True:
        torque = np.concatenate([seen[name] for name in INPUTS]) @ weights
        seen, reward, terminated, truncated, _ = env.step(torque)
        rewards.append(float(reward))
        if terminated or truncated:
            return 0.0 if terminated else float(np.mean(rewards))


def train(scenario: Path, episodes: int = 16) -> Vector:
    """Each joint's torque is a gain times each of its own inputs. Better gains are kept."""
    random = np.random.default_rng(0)
    name = "exobench.gym:exobench/Exoskeleton-v0"
    with gymnasium.make(name, scenario=scenario, overrides={"duration_s": 1.5}) as env:
        joints = np.eye(env.action_space.shape[0])
        weights = np.vstack([0 * joints for _ in INPUTS])
        best = mean_reward(env, weights)
        for _ in range(episodes // 2):
            change = np.kron(random.normal(0, 0.5, (len(INPUTS), 1)), joints)
            for trial in (weights + change, weights - change):
                if (reward := mean_reward(env, trial)) > best:
                    best = reward
                    weights = trial
    return weights


def save(weights: Vector, path: Path) -> None:
    inputs, joints = weights.shape
    model = onnx.parser.parse_model(f"""
        <ir_version: 8, opset_import: ["" : 17]>
        policy (float[batch, {inputs}] observation) => (float[batch, {joints}] torque) {{
            torque = MatMul(observation, weights)
        }}""")
    stored = onnx.numpy_helper.from_array(weights.astype(np.float32), "weights")
    model.graph.initializer.append(stored)
    onnx.save(model, path)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    scenario = folder / "policy.toml"
    scenario.write_text(PLANT, encoding="utf-8")
    save(train(scenario), folder / "policy.onnx")
    scenario.write_text(PLANT + CONTROLLER, encoding="utf-8")
    passed = exobench.check([scenario], workers=1).passed
    print(f"{scenario} {'passes' if passed else 'fails'} the check.")
    sys.exit(0 if passed else 1)
