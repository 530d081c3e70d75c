import math

import pytest

from online_models import mean_relative_error


def test_errors_are_relative_to_the_actual_values():
    assert mean_relative_error([10, 20], [11, 14]) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("actual", "predicted"), [([], []), ([1, 2], [1]), ([0, 1], [1, 1]), ([1], [math.nan])]
)
def test_undefined_error_is_refused(actual, predicted):
    with pytest.raises(ValueError, match="must"):
        mean_relative_error(actual, predicted)
