"""Written by `benchmarks.release_ship_fit`, from 14 projects."""

from online_models.release.shipping import ShipConstants

FITTED_SHIPPING = ShipConstants(
    newcomers=0.606,
    newcomers_power=0.547,
    patch_power=0.203,
    growth=3.009,
    growth_power=0.715,
    trend_power=0.206,
    overlap=0.583,
    fade=2.389,
    superseded=1.389,
    per_release=0.095,
    per_unlikeness=0.943,
    per_size=0.576,
    prior_weeks=1.393,
    unguided_rate=1.51,
    deviation=0.936,
    shipped_deviation=0.497,
    lead_power=0.246,
    size_power=0.384,
    unguided_deviation=1.396,
    dispersion=0.2,
)
