"""Fills the templates. Every value is escaped unless a template says otherwise."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from service import __version__
from service.domain import wording
from service.domain.text import counted
from service.present import change_words, explanations, findings
from service.web.pages import assets, links, phrases


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("service.web.pages"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        version=__version__,
        wording=wording,
        findings=findings,
        assets=assets,
        change_parts=change_words.change_parts,
        verdict_of=explanations.verdict,
    )
    environment.filters.update(
        number=phrases.number_or_dash,
        whole="{:,}".format,
        expected=phrases.expected,
        counted=counted,
        sentence=wording.sentence,
        prose=phrases.prose,
        share=phrases.share,
        moment=phrases.moment,
        parameters=wording.parameters,
        series_path=links.series_path,
    )
    return environment
