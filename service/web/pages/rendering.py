"""Fills the templates. Every value is escaped unless a template says otherwise."""

import shlex
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from service import __version__
from service.domain import wording
from service.domain.plans import SHIPPED
from service.domain.text import counted
from service.domain.verdicts import DECIDED
from service.present import change_words, explanations, findings, paths, release_words
from service.web.pages import assets, phrases, verdicts


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


def fragment(template: str, macro: str, *arguments: Any) -> Markup:
    html: Markup = getattr(_environment().get_template(template).module, macro)(*arguments)
    return html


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
        SHIPPED=SHIPPED,
        DECIDED=DECIDED,
        wording=wording,
        findings=findings,
        words=release_words,
        amount=verdicts.amount,
        tally=verdicts.tally,
        assets=assets,
        ways=change_words.WAYS,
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
        shell_word=shlex.quote,
        release_path=paths.release_path,
        series_path=paths.series_path,
    )
    return environment
