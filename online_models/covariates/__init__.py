"""Growth curves whose rate of detection follows covariates, such as kinds of test effort."""

from online_models.covariates.fits import CovariateFit, CovariateFits, fit_covariates
from online_models.covariates.hazards import HAZARDS
from online_models.covariates.model import CovariateModel

__all__ = ["HAZARDS", "CovariateFit", "CovariateFits", "CovariateModel", "fit_covariates"]
