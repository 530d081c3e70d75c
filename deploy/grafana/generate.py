"""Writes the dashboards' JSON. Run `python -m deploy.grafana.generate` from the repository."""

from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana import health, readiness, releases, series

FOLDER = Path(__file__).parent / "dashboards"


def rendered() -> dict[str, str]:
    """The text of each file, by its name."""
    encoder = JSONEncoder(sort_keys=True, indent=2)
    files = {}
    for builder in (releases.build(), readiness.build(), series.build(), health.build()):
        dashboard = builder.build()
        # Links to a panel use its id, which the SDK leaves unset.
        for number, panel in enumerate(dashboard.panels or (), start=1):
            panel.id_val = number
        files[f"{dashboard.uid}.json"] = encoder.encode(dashboard) + "\n"
    return files


if __name__ == "__main__":
    for name, text in rendered().items():
        (FOLDER / name).write_text(text)
