"""Telling the values that a user typed from those that came with a bundled or stored scenario."""

import json
import re
import tomllib
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import tomli_w

_STAMP = "# Fully resolved by exobench. Checksum: "
# No plant uses all of these, so only a fully resolved scenario spells them out.
_ONLY_IF_RESOLVED = {"settle_s", "treadmill.catch_m", "emg.noise_mv", "network.can.background_id"}
# The treadmill scenario and its copies keep these ready for wearer.model = "yielding".
_READY_ON_TREADMILL = {"wearer.stiffness_nm_per_rad": 1500, "wearer.damping_nms_per_rad": 40}


@dataclass(frozen=True)
class ScenarioOrigin:
    """Where a scenario's values came from. It takes no part in comparing scenarios."""

    known: bool = field(default=False, compare=False)
    """False unless the scenario came from `load_scenario`."""
    inherited: frozenset[str] = field(default=frozenset(), compare=False)
    """The dotted keys whose values the user did not choose."""

    def typed(self, key: str) -> bool:
        """Whether the user is known to have chosen the value of this dotted key."""
        return self.known and not any(_within(each, key) for each in self.inherited)

    def overridden(self, keys: Iterable[str]) -> "ScenarioOrigin":
        """The origin once the user has set these keys or tables."""
        changed = list(keys)
        kept = (key for key in self.inherited if not any(_within(key, each) for each in changed))
        return ScenarioOrigin(True, frozenset(kept))


def file_origin(text: str, table: Mapping[str, Any], *, bundled: bool) -> ScenarioOrigin:
    """The origin of a scenario file's values. `table` is its parsed `text`."""
    values = dict(flattened(table))
    stamp = re.search(f"{_STAMP}(\\w+)", text)
    # The first release wrote no checksum, so its files count as unedited.
    stored = stamp[1] == _checksum(table) if stamp else values.keys() >= _ONLY_IF_RESOLVED
    if bundled or stored:
        return ScenarioOrigin(True, frozenset(values))
    # One file serves the bench and its simulation, each of which ignores the other's keys.
    inherited = {key for key in values if key.startswith("hil.") and values.get("hil.ports")}
    if values.get("plant.model") == "full-leg":
        inherited |= {key for key, ready in _READY_ON_TREADMILL.items() if values.get(key) == ready}
    return ScenarioOrigin(True, frozenset(inherited))


def stored_text(table: Mapping[str, Any]) -> str:
    """A run's scenario.toml, under a comment by which a later edit can be told."""
    text = tomli_w.dumps(table)
    return f"{_STAMP}{_checksum(tomllib.loads(text))}\n{text}"


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested tables under its dotted key. An empty table is a value."""
    for key, value in values.items():
        if isinstance(value, Mapping) and value:
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _within(key: str, table: str) -> bool:
    return f"{key}.".startswith(f"{table}.")


def _checksum(table: Mapping[str, Any]) -> str:
    return f"{zlib.crc32(json.dumps(table, sort_keys=True, default=str).encode()):08x}"
