"""Modules that were released under another path, which still imports them."""

import importlib
import sys

MOVED = {
    "_aging_criteria": "curves.classic.aging_criteria",
    "_aging_fits": "curves.classic.aging_fits",
    "_checks": "inputs.checks",
    "_dates": "inputs.dates",
    "_exposure": "inputs.rates",
    "_growth": "curves.growth_model",
    "_nhpp": "curves.classic.nhpp",
    "arima.holding": "base",
    "des": "smoothing.des",
    "distribution": "distributions.forecast",
    "ensemble.negative_binomial": "distributions.negative_binomial",
    "ensemble.quantiles": "distributions.mixture",
    "fractal": "intervals.fractal",
    "fractal_arima": "intervals.fractal_arima",
    "goel_okumoto": "curves.classic.goel_okumoto",
    "jelinski_moranda": "intervals.jelinski_moranda",
    "rls": "smoothing.rls",
    "s_shaped": "curves.classic.s_shaped",
    "schneidewind": "curves.classic.schneidewind",
}


def keep_released_paths() -> None:
    """Python imports a package before its modules, so it finds these entries in time."""
    for old, new in MOVED.items():
        path, module = f"{__package__}.{old}", importlib.import_module(f"{__package__}.{new}")
        parent, _, name = path.rpartition(".")
        sys.modules[path] = module
        setattr(sys.modules[parent], name, module)
