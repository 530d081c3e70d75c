"""A series document's verdicts and doubts, as lines for a terminal."""

from typing import Any

from service.present.change_words import changes_text


def verdict_lines(document: dict[str, Any], lead: str) -> list[str]:
    """`lead` stands before each target's name. Doubts that no explanation holds come last."""
    lines = []
    for target in document["targets"]:
        subject = f"{lead}{target['name']}" if target["name"] else target["series"]
        lines.append(f"{subject}: {target['verdict'].replace('_', ' ')}. {target['explanation']}")
    lines += filter(None, [changes_text(document)])
    return lines + [f"Doubt: {message}" for message in other_doubts(document)]


def other_doubts(document: dict[str, Any]) -> list[str]:
    """A target's explanation holds its decisive doubts. These are the rest."""
    doubts = [doubt for of in (document, *document["targets"]) for doubt in of.get("doubts", ())]
    told = {doubt["message"] for doubt in doubts if doubt.get("decisive")}
    return list(dict.fromkeys(d["message"] for d in doubts if d["message"] not in told))
