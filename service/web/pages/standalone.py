"""A series' page as one file that needs no server and no network."""

import re

from service.analysis.assessment import Assessment
from service.analysis.retrospective.track_record import Retrospective
from service.present.documents import Link, no_link
from service.web.pages import policy
from service.web.pages.assets import PLOTLY, asset
from service.web.pages.rendering import render
from service.web.pages.series import series_context


def standalone_page(
    assessment: Assessment,
    retrospective: Retrospective,
    title: str,
    how_read: str = "",
    link: Link = no_link,
) -> str:
    inline = inline_assets("charts.js", "what-if.js")
    context = series_context(assessment, retrospective, link, saved=True)
    # The file may be read long after its data ends, when "this week" would mislead.
    context["current"] = f"the current {context['period']}"
    context["title"] = title
    return render("series.html", live=None, inline=inline, how_read=how_read, **context)


def inline_assets(*own_scripts: str) -> dict[str, object]:
    """The style, plotly and these scripts, with the policy that admits only them."""
    scripts = [_safe_inline(asset(name).text) for name in (PLOTLY, *own_scripts)]
    style = asset("page.css").text
    return {"scripts": scripts, "style": style, "policy": policy.for_inline(scripts, style)}


def _safe_inline(script: str) -> str:
    """These would end or derail a <script> element. In JavaScript's strings, \\x3C is <."""
    return re.sub(r"<(?=/?script|!--)", r"\\x3C", script, flags=re.IGNORECASE)
