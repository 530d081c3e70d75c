"""Every curve by name."""

from collections.abc import Mapping
from typing import NamedTuple

from online_models.curves import shapes
from online_models.curves.standard import GumbelMax, GumbelMin, Logistic, Normal

NHPP_CURVES: Mapping[str, shapes.Curve] = {
    curve.name: curve
    for curve in (
        shapes.Exponential("goel_okumoto", "Goel-Okumoto"),
        shapes.DelayedS("s_shaped", "Delayed S-shaped"),
        shapes.InflectionS("inflection_s_shaped", "Inflection S-shaped", Logistic()),
        shapes.Gamma("gamma", "Gamma"),
        shapes.OfLogTime("weibull", "Weibull", GumbelMin()),
        shapes.Truncated("truncated_normal", "Truncated normal", Normal()),
        shapes.Truncated("truncated_gumbel_max", "Truncated Gumbel (max)", GumbelMax()),
        shapes.Truncated("truncated_gumbel_min", "Truncated Gumbel (min)", GumbelMin()),
        shapes.Pareto("pareto", "Pareto"),
        shapes.Lognormal("lognormal", "Lognormal", Normal()),
        shapes.OfLogTime("log_logistic", "Log-logistic", Logistic()),
        shapes.OfLogTime("frechet", "Fréchet", GumbelMax()),
        shapes.Logarithmic("musa_okumoto", "Musa-Okumoto"),
        shapes.PowerLaw("crow_amsaa", "Crow-AMSAA"),
    )
}


class CurveInfo(NamedTuple):
    """A curve's name in the literature, and whether its failures ever end."""

    title: str
    finite: bool


GEOMETRIC = "geometric"

CURVES: Mapping[str, CurveInfo] = {
    **{name: CurveInfo(curve.title, curve.finite) for name, curve in NHPP_CURVES.items()},
    GEOMETRIC: CurveInfo("Moranda's geometric", finite=False),
}
