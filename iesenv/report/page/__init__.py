"""An evaluation as one HTML file that needs no network and no other file."""

import base64
import hashlib
import io
import json
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from iesenv.analysis.evaluation import RANGES, REFERENCE_NAMES, Episode, Evaluation
from iesenv.case import CARRIERS
from iesenv.case.network import Network
from iesenv.env.state import Phase
from iesenv.errors import InputError
from iesenv.report.curves import draw_curves
from iesenv.report.figures import CARRIER_COLOURS


def render_page(result: Evaluation) -> str:
    """The leaderboard, the resilience curves and a replay on the map."""
    if not result.agents or not all(agent.episodes for agent in result.agents.values()):
        raise InputError("agents: has no episodes. Run iesenv evaluate again.")
    page, style, script = (
        (files(__name__) / name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", "replay.js")
    )
    picture = io.BytesIO()
    draw_curves(result).savefig(picture, format="png", dpi=160)
    count = len(result.references)
    proved = sum(reference.get("status") == "optimal" for reference in result.references)
    texts = {
        "title": f"{result.case.name} in {result.env}",
        "scenarios": f"{count} {result.split} scenario{'s' * (count != 1)}",
        "bound": f"{result.bound:,.0f} {result.case.currency}",
        "proved": f"{proved} of {count}",
        "ranges": RANGES if any(map(result.score_range, result.agents)) else "",
        "versions": ", ".join(f"{name} {number}" for name, number in result.versions.items()),
        "fingerprint": result.fingerprint,
    }
    return Template(page).substitute(
        {key: escape(text) for key, text in texts.items()},
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        leaderboard=_leaderboard(result),
        curves=base64.b64encode(picture.getvalue()).decode(),
        notes=_elements("li", result.case.notes or ["None."]),
        # Without a literal "<", no name can end the script element that holds it.
        data=json.dumps(_replay(result), separators=(",", ":")).replace("<", "\\u003c"),
    )


def _elements(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _leaderboard(result: Evaluation) -> str:
    carriers = list(next(iter(result.agents.values())).served)
    head = ["Agent", "Score", "95 % interval", "Gap", f"Cost ({result.case.currency})"]
    head += [f"{carrier.capitalize()} served" for carrier in carriers] + ["ms a step"]
    rows = [_elements("th", head)]
    for name, agent in sorted(result.agents.items(), key=lambda item: item[1].cost):
        interval = agent.score_interval if len(agent.episodes) > 1 else None
        cells = [
            name,
            result.score_text(name, undefined="–"),
            "{:z.2f} to {:z.2f}".format(*interval) if interval else "–",
            f"{agent.gap:z.1%}",
            f"{agent.cost:,.0f}",
            *(f"{agent.served.get(carrier, 1):.1%}" for carrier in carriers),
            f"{agent.decision_ms:,.2f}",
        ]
        rows.append(_elements("td", cells))
    return "\n".join(f"<tr>{row}</tr>" for row in rows)


def _replay(result: Evaluation) -> dict[str, Any]:
    """What the script draws. Parts are numbered as in `Network`."""
    network = Network(result.case)
    case = result.case
    groups = {"sources": network.sources, "converters": network.converters}
    return {
        "currency": case.currency,
        "reference": next((n for n in REFERENCE_NAMES if n in result.agents), "reference"),
        "references": list(result.references),
        "phases": [phase.name.lower() for phase in Phase],
        "carriers": [
            {"index": c, "name": name, "colour": CARRIER_COLOURS[name]}
            for c, name in enumerate(CARRIERS)
            if c in network.carrier[network.nodes]
        ],
        "ids": network.ids,
        "carrier": network.carrier.tolist(),
        "position": network.positions.round(4).tolist(),
        "nodes": len(case.nodes),
        "branches": [
            {"part": network.index[b.id], "ends": ends, "tie": b.normally_open}
            for b, ends in zip(case.branches, network.ends.tolist(), strict=True)
            if b.kind != "hookup"
        ],
        # Each joins a mobile generator's own bus, which is not drawn, to a bus that it can feed.
        "hookups": network.ends[network.hookups].tolist(),
        "trades": bool(case.crews),
        "loads": [{"node": network.index[x.node], "mw": x.peak_mw} for x in case.loads],
        "devices": [
            {"part": network.index[device.id], "node": network.index[node], "group": group}
            for group, chosen in groups.items()
            for device in network.parts[chosen]
            for node in device.terminals
            if getattr(device, "capacity_mw", 0)
        ],
        "stores": [
            {"part": network.index[s.id], "node": network.index[s.node], "mwh": s.capacity_mwh}
            for s in case.storages
        ],
        "agents": [
            {"name": name, "episodes": [_episode(network, e) for e in agent.episodes if e.trace]}
            for name, agent in sorted(result.agents.items(), key=lambda item: item[1].cost)
        ],
    }


def _states(network: Network, frame: dict[str, Any]) -> dict[str, Any]:
    """What only the frames of a case that is time-coupled or rations have."""
    number = network.index
    found = dict[str, Any]()
    for key in frame.keys() & {"awaited", "rationed"}:
        found[key] = [number[part] for part in frame[key]]
    if "notes" in frame:
        found["notes"] = {number[part]: str(note) for part, note in frame["notes"].items()}
        found["buses"] = {number[part]: number[bus] for part, bus in frame["buses"].items()}
    return dict(sorted(found.items()))


def _episode(network: Network, episode: Episode) -> dict[str, Any]:
    try:
        frames = [
            {key: frame[key] for key in ("served", "stored_mwh")}
            | {
                key: [network.index[part] for part in frame[key]]
                for key in ("damaged", "in_repair", "hardened", "open")
            }
            | _states(network, frame)
            for frame in episode.trace
        ]
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(
            f"scenario {episode.scenario}: trace: does not fit the case ({error}). "
            "Run iesenv evaluate again."
        ) from None
    return episode.model_dump(exclude={"trace", "decision_ms"}) | {"frames": frames}
