"""The little of JQL that has to be read and written."""

import re
from collections.abc import Sequence
from itertools import accumulate

from service.trackers.http.address import Address

_JQL_VALUE = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[\w.-]+"""
# The last choice passes over quoted text, which may hold the word too.
_PROJECTS_IN_JQL = re.compile(
    rf"""(\bnot[\s(]+)?(?:"project"|'project'|\bproject)\s*"""
    rf"""(?:=\s*({_JQL_VALUE})|\bin\s*\(((?:\s*(?:{_JQL_VALUE})\s*,)*\s*(?:{_JQL_VALUE}))\s*\))"""
    rf"|{_JQL_VALUE}",
    re.IGNORECASE,
)


def bare_condition(jql: str) -> str:
    """Without the ordering that a query copied from Jira ends with."""
    masked = re.sub(r""""(\\.|[^"\\])*"|'(\\.|[^'\\])*'""", lambda m: "_" * len(m[0]), jql)
    ordering = re.search(r"\border\s+by\b", masked, re.IGNORECASE)
    condition = jql[: ordering.start() if ordering else None].strip()
    depths = [0, *accumulate({"(": 1, ")": -1}.get(character, 0) for character in masked)]
    if not condition or min(depths) < 0 or depths[-1]:
        raise ValueError("must be a condition with balanced brackets, such as component = Cart")
    return condition


def searched_projects(address: Address) -> list[str]:
    clauses = _PROJECTS_IN_JQL.findall(" ".join(address.query.get("jql", ())))
    listed = " ".join(one + several for is_negated, one, several in clauses if not is_negated)
    values = (re.sub(r"\\(.)", r"\1", v.strip("\"'")) for v in re.findall(_JQL_VALUE, listed))
    return list(dict.fromkeys(values))


def among(projects: Sequence[str]) -> str:
    keys = ", ".join(f'"{key}"' for key in projects)
    return f"project in ({keys})"
