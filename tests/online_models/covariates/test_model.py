"""What `CovariateModel` adds to the contract of every count model."""

import pytest

from online_models import CovariateModel, fit_covariates

COUNTS, HOURS = [20, 50, 12, 31, 8, 19, 5, 12], {"hours": [1, 3] * 4}


@pytest.fixture(scope="module")
def model():
    return CovariateModel().fit(COUNTS, covariates=HOURS)


def test_it_is_the_fit_with_the_lowest_aic(model):
    best, plan = fit_covariates(COUNTS, HOURS).fits[0], {"hours": [4, 0, 2]}
    assert model.parameters["beta[hours]"] == pytest.approx(best.coefficients["hours"])
    assert model.forecast(3, covariates_ahead=plan).mean == pytest.approx(best.predict(plan))


def test_a_covariate_with_no_plan_stays_at_its_recent_level(model):
    level = model.forecast(2, covariates_ahead={"hours": [2, 2]})
    assert model.forecast(2).mean == pytest.approx(level.mean)


@pytest.mark.parametrize(
    ("plan", "message"), [({"huors": [1, 1]}, "'huors'"), ({"hours": [1]}, "each of 2 periods")]
)
def test_a_bad_plan_is_named(model, plan, message):
    with pytest.raises(ValueError, match=message):
        model.forecast(2, covariates_ahead=plan)


def test_an_unknown_hazard_lists_the_known():
    with pytest.raises(ValueError, match="geometric"):
        CovariateModel(hazard="linear")
