"""Writes the manual's reference from the code: `python -m docgen`."""

import json
from pathlib import Path

from docgen import commands, config, library, metrics, schema

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
MARK = "<!-- The rest of this page is written from the code by `make reference`. -->"

_PAGES = {
    "commands.md": commands.blocks,
    "config.md": config.blocks,
    "library.md": library.blocks,
    "metrics.md": metrics.blocks,
}


def reference() -> dict[Path, str]:
    """What each file should hold. A page keeps its own text above the mark."""
    files = {FOLDER / "config.schema.json": json.dumps(schema.config_schema(), indent=1) + "\n"}
    for name, blocks in _PAGES.items():
        preface = (FOLDER / name).read_text(encoding="utf-8").partition(MARK)[0].rstrip()
        files[FOLDER / name] = "\n\n".join([preface, MARK, *blocks()]) + "\n"
    return files
