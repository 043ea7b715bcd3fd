"""A run's links in words, for the top of a page."""

from collections.abc import Iterator, Mapping
from typing import Any

from exobench.analysis.reader import LINKS


def link_summaries(network: Mapping[str, Any]) -> dict[str, str]:
    """A phrase for each link that is not ideal, from a run's resolved `network` table."""
    names = [name for name in (*LINKS, "emg") if name in network]
    phrases = {name: ", ".join(_parts(network[name], network.get("can", {}))) for name in names}
    return {name: phrase for name, phrase in phrases.items() if phrase}


def _parts(link: Mapping[str, Any], can: Mapping[str, Any]) -> Iterator[str]:
    has = link.get
    if has("preset") == "can":
        load = can["background_load"] * 100
        yield f"CAN at {can['bitrate_kbps']:g} kbit/s with {load:g} % background load"
    elif has("preset"):
        yield f"preset {link['preset']}"
    if has("trace"):
        yield f"trace {link['trace']}"
    plus = "plus " if has("preset") or has("trace") else ""
    if has("jitter_ms"):
        shape = "" if has("distribution", "normal") == "normal" else f" ({link['distribution']})"
        yield f"{plus}{link['delay_ms']:g} ± {link['jitter_ms']:g} ms{shape}"
    elif has("delay_ms"):
        yield f"{plus}{link['delay_ms']:g} ms"
    if has("loss"):
        bursts = f" in bursts of {link['burst_length']:g}" if has("burst_length") else ""
        yield f"{plus}{link['loss'] * 100:g} % loss{bursts}"
    outages = has("outages", [])
    if len(outages) > 3:
        yield f"{len(outages)} outages of up to {max(o['duration_ms'] for o in outages):g} ms"
    else:
        yield from (f"{o['duration_ms']:g} ms outage at {o['start_s']:g} s" for o in outages)
    if has("retries") and (has("loss") or outages):
        yield f"up to {link['retries'] + 1} attempts {link['retry_ms']:g} ms apart"
    if has("reorder"):
        yield f"{link['reorder'] * 100:g} % held back {link['reorder_ms']:g} ms"
    if has("in_order") and any(map(has, ("jitter_ms", "trace", "reorder", "retries"))):
        yield "kept in order"
    if has("duplicate"):
        yield f"{link['duplicate'] * 100:g} % duplicated"
    if has("batch_ms"):
        full = f" or {link['batch_bytes']} bytes" if has("batch_bytes") else ""
        yield f"batched every {link['batch_ms']:g} ms{full}"
    if has("bandwidth_kbps"):
        yield f"{link['bandwidth_kbps']:g} kbit/s"
    if has("bandwidth_kbps") or has("preset") == "can":
        yield f"{link['packet_bytes']}-byte packets in a queue of {link['queue_packets']}"
