"""The default forecast: many simple members, weighted by how well they have been predicting."""

from online_models.ensemble.mixture import EnsembleForecast
from online_models.ensemble.model import Ensemble
from online_models.ensemble.refitted import RefittedMembers

__all__ = ["Ensemble", "EnsembleForecast", "RefittedMembers"]
