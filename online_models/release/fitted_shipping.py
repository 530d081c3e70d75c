"""Written by `benchmarks.release_ship_fit`, from 14 projects."""

from online_models.release.shipping import ShipConstants

FITTED_SHIPPING = ShipConstants(
    newcomers=0.546,
    newcomers_power=0.538,
    early_share=0.521,
    patch_power=0.212,
    growth=2.534,
    growth_power=0.69,
    trend_power=0.271,
    staying_share=0.588,
    fade=2.405,
    superseded=1.386,
    onset=1.025,
    per_release=0.102,
    per_unlikeness=0.968,
    per_size=0.272,
    prior_weeks=2.617,
    unguided_rate=1.652,
    deviation=0.939,
    shipped_deviation=0.507,
    lead_power=0.276,
    size_power=0.375,
    unguided_deviation=1.323,
    dispersion=0.195,
)
