"""A series document's verdicts and doubts, as lines for a terminal."""

from typing import Any


def verdict_lines(document: dict[str, Any], lead: str) -> list[str]:
    """`lead` stands before each target's name. Doubts that no explanation holds come last."""
    lines, doubts = [], list(document.get("doubts", ()))
    for target in document["targets"]:
        subject = f"{lead}{target['name']}" if target["name"] else target["series"]
        lines.append(f"{subject}: {target['verdict'].replace('_', ' ')}. {target['explanation']}")
        doubts += target.get("doubts", ())
    told = " ".join(lines).lower()
    untold = (d["message"] for d in doubts if d["message"].lower().rstrip(".") not in told)
    return lines + [f"Doubt: {message}" for message in dict.fromkeys(untold)]
