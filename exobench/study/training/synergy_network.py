"""Fits the network of `synergy`: `python -m exobench.study.training.synergy_network DATA_FOLDER`.

It learns from variations of every public recording whose licence allows that.
"""

import argparse
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from exobench.predictors.synergy.kernel import BUNDLED_VARIED, Kernel
from exobench.predictors.synergy.network import (
    BUNDLED_NETWORK,
    KNOTS,
    SIZES,
    Layers,
    PopulationNetwork,
    network_outputs,
)
from exobench.predictors.synergy.network_inputs import ANGLE_UNIT, ANGLES
from exobench.study.series import Series, read_series
from exobench.study.training.optimiser import import_optax
from exobench.study.training.people import PEOPLE_CREDIT, public_recordings
from exobench.study.training.synergy_examples import NetworkExamples, person_examples
from exobench.study.training.synergy_kernel import fit_varied_kernel, save_kernel
from exobench.study.training.varied_motion import RecordedPerson

_BATCH = 256
_BATCHES_A_ROUND = 100
_ROUNDS = 150
_WORTH = np.outer(np.select([KNOTS < 5, KNOTS <= 16], [0.5, 1], 0.3), [1, 1, 0.5])
"""Of each knot and joint in the loss. A late link needs 100 to 300 ms, and hip and knee most."""


def fitted_people(data: Path) -> dict[str, RecordedPerson]:
    """Those in the public data to whom a bundled model may be fitted, in order of name."""
    people: dict[str, list[Series]] = defaultdict(list)
    for path, person, may_fit in public_recordings(data):
        if may_fit:
            people[person].append(read_series(path))
    return {name: RecordedPerson(people[name]) for name in sorted(people)}


def examples_by_person(
    people: Mapping[str, RecordedPerson], kernel: Kernel, count: int = 1_200_000
) -> dict[str, NetworkExamples]:
    """About `count` examples in all, shared out by each person's weight."""
    total = sum(person.weight for person in people.values())
    examples = {}
    for name, person in people.items():
        random = np.random.default_rng(list(name.encode()))
        examples[name] = person_examples(person, kernel, int(count * person.weight / total), random)
    return examples


def fit_population(
    people: Mapping[str, NetworkExamples], rounds: int = _ROUNDS
) -> PopulationNetwork:
    """The network with the least loss on these people's examples, by AdamW."""
    optax = import_optax()
    import jax

    steps = rounds * _BATCHES_A_ROUND
    rate = optax.warmup_cosine_decay_schedule(0, 2e-3, steps // 100, steps)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(rate, weight_decay=0.1))

    def step(carried: Any, batch: Any) -> Any:
        layers, state = carried
        change, state = optimiser.update(jax.grad(_loss)(layers, *batch), state, layers)
        return (optax.apply_updates(layers, change), state), None

    descend = jax.jit(lambda carried, batches: jax.lax.scan(step, carried, batches)[0])
    random = np.random.default_rng(0)
    examples = NetworkExamples.joined(list(people.values()))
    layers = _first_layers(random)
    state = optimiser.init(layers)
    for _ in range(rounds):
        batches = _drawn(examples, random)
        layers, state = jax.block_until_ready(descend((layers, state), batches))
    found = [(np.asarray(weights), np.asarray(biases)) for weights, biases in layers]
    return PopulationNetwork(found, {"people": sorted(people), "credit": list(PEOPLE_CREDIT)})


def _first_layers(random: np.random.Generator) -> Layers:
    layers = []
    for inputs, outputs in pairwise(SIZES):
        size = (0.1 if outputs == SIZES[-1] else 1) / np.sqrt(inputs)
        weights = random.normal(0, size, (inputs, outputs))
        layers.append((weights.astype(np.float32), np.zeros(outputs, np.float32)))
    return layers


def _drawn(examples: NetworkExamples, random: np.random.Generator) -> tuple[Any, ...]:
    """The batches of one round. Each example gets new joint zeros, as from another lab."""
    rows = random.integers(len(examples.inputs), size=(_BATCHES_A_ROUND, _BATCH))
    inputs, neighbours, changes = (table.take(rows, axis=0) for table in examples)
    zeros = np.tile(random.normal(0, 7, (*rows.shape, 3)), 2)
    zeros += random.normal(0, 2.5, zeros.shape)
    angles = inputs[..., ANGLES]
    inputs[..., ANGLES] = angles + (angles != 0) * np.radians(zeros) / ANGLE_UNIT
    return inputs, neighbours, changes


def _loss(layers: Layers, inputs: Any, neighbours: Any, changes: Any) -> Any:
    """The forecast's error, squared while it is small, and the Laplace likelihood of its size."""
    import jax
    import jax.numpy as jnp

    gain, offset, log_error = network_outputs(layers, inputs.astype(jnp.float32), jnp)
    error = gain * neighbours + offset - jnp.nan_to_num(changes)
    size = jax.lax.stop_gradient(abs(error)) + 0.005
    unlikely = log_error + size * jnp.exp(-log_error)
    return (jnp.isfinite(changes) * (6 * _WORTH * jnp.hypot(error, 0.4) + 0.15 * unlikely)).mean()


def main() -> None:
    """Write the bundled network and its kernel."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the folders people and gait")
    people = fitted_people(parser.parse_args().folder)
    save_kernel(fit_varied_kernel(list(people.values())), BUNDLED_VARIED, PEOPLE_CREDIT)
    fit_population(examples_by_person(people, Kernel.load(BUNDLED_VARIED))).save(BUNDLED_NETWORK)


if __name__ == "__main__":
    main()
