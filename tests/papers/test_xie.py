"""Xie, Hong and Wohlin (1997), Tables 2 and 3."""

import numpy as np
import pytest

from online_models import DelayedSShaped, DoubleExponentialSmoothing, GoelOkumoto, NoEstimate
from tests.published import XIE

TABLE_2 = [8.0, 8.1, 8.1, 10.1, 12.9, 10.2, 8.3, 8.1, 2.7, 1.8]
TABLE_2 += [2.0, 1.5, 3.4, 2.9, 3.3, 3.6, 1.7, 2.2, 1.2, 0.1]
TABLE_3_DES = [2.0, 2.2, 2.6, 2.5, 3.7, 3.6, 4.0, 4.2, 3.0, 3.1, 2.2, 1.2]
TABLE_3_GOEL_OKUMOTO = [10.5, 10.2, 9.5, 8.8, 8.4, 7.9, 7.5, 7.2, 6.6, 6.3, 5.9, 5.4]
TABLE_3_S_SHAPED = [7.5, 6.8, 6.2, 5.6, 5.3, 5.0, 4.7, 4.4, 4.0, 3.7, 3.4, 3.1]


def predictions(model, first_month):
    return np.array([model.fit(XIE[:t]).forecast().mean[0] for t in range(first_month - 1, 50)])


def smoothed(model, first_month, level):
    """Predictions of a filter that enters `first_month` with that level and no trend."""
    model.fit([level, level])
    predicted = []
    for count in XIE[first_month - 1 :]:
        predicted.append(model.forecast().mean[0])
        model.update(count)
    return predicted


def test_table_2_holds_when_the_filter_starts_at_month_31():
    assert smoothed(DoubleExponentialSmoothing(), 31, level=8) == pytest.approx(TABLE_2, abs=0.15)


def test_errors_of_the_last_year_when_run_from_month_1():
    model = DoubleExponentialSmoothing()
    unfloored = [sum(model.fit(XIE[:t]).parameters.values()) for t in range(38, 50)]
    errors = unfloored - XIE[38:]
    assert np.abs(errors).sum() == pytest.approx(16.40, abs=0.005)
    assert np.square(errors).sum() == pytest.approx(34.05, abs=0.005)


def test_table_3_smoothing_column_comes_from_other_constants():
    stated = smoothed(DoubleExponentialSmoothing(), 39, level=2)
    assert stated != pytest.approx(TABLE_3_DES, abs=0.2)
    assert predictions(DoubleExponentialSmoothing(), 39) != pytest.approx(TABLE_3_DES, abs=0.2)
    other = smoothed(DoubleExponentialSmoothing(0.4, 0.15), 39, level=2)
    # Month 40 is 2.0 against 2.2, and that difference is a hair over 0.2 in binary.
    assert np.abs(np.subtract(other, TABLE_3_DES)).max().round(12) <= 0.2


def test_table_3_goel_okumoto_column_holds_from_month_40():
    assert predictions(GoelOkumoto(), 40) == pytest.approx(TABLE_3_GOEL_OKUMOTO[1:], abs=0.15)
    with pytest.raises(NoEstimate, match="no reliability growth"):
        GoelOkumoto().fit(XIE[:38])


def test_table_3_s_shaped_column_holds():
    assert predictions(DelayedSShaped(), 39) == pytest.approx(TABLE_3_S_SHAPED, abs=0.35)
