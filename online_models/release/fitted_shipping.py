"""Written by `benchmarks.release_ship_fit`, from 14 projects."""

from online_models.release.shipping import ShipConstants

FITTED_SHIPPING = ShipConstants(
    newcomers=0.887,
    newcomers_power=0.523,
    early_share=0.535,
    patch_power=0.176,
    growth=3.832,
    growth_power=0.667,
    trend_power=0.325,
    staying_share=0.609,
    fade=2.419,
    superseded=1.314,
    onset=1.076,
    per_release=0.093,
    per_unlikeness=0.957,
    per_size=0.276,
    prior_weeks=1.999,
    deviation=1.292,
    shipped_deviation=0.596,
    lead_power=0.351,
    size_power=0.486,
    unguided=1.603,
    dispersion=0.216,
)
