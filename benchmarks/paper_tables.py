"""Amin's and Cao's tables beside our own figures, in Markdown: `python -m benchmarks.paper_tables`.

The published figures are from Amin, Grunske and Colman (2013) and Cao and Zhu (2010).
"""

import contextlib
import math
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from online_models import ArimaTbf, JelinskiMoranda, NoEstimate
from online_models.arima.order import Order
from online_models.arima.procedure import select_model
from online_models.intervals.fractal import fit_power_laws
from online_models.intervals.fractal_arima import RESIDUALS, model_residuals
from tests import musa
from tests.published import NTDS

AMIN_TABLE_1 = {
    Order(1, 1, 0): "-0.6964",
    Order(0, 1, 1): "-0.8426",
    Order(1, 1, 1): "0.0762, -0.8582",
    Order(0, 1, 2): "-0.9365, -0.0621",
    Order(1, 1, 2): "0.2986, -1.1302, 0.3122",
}
# Mean squared errors of ARIMA and of Jelinski-Moranda.
AMIN_TABLE_4 = {
    "sys1": (1.65, 2.04),
    "sys2": (0.93, 1.16),
    "sys3": (1.71, 2.32),
    "sys4": (1.08, 1.56),
    "sys5": (2.64, 7.84),
    "sys6": (2.38, 2.87),
    "sys14c": (2.26, 3.86),
    "sys17": (1.31, 1.65),
    "sys27": (2.24, 2.64),
    "sys40": (2.71, 3.67),
    "ss1a": (3.34, 3.58),
    "ss1b": (3.18, 4.52),
    "ss1c": (3.78, 4.90),
    "ss2": (4.74, 5.56),
    "ss3": (8.10, 8.64),
    "ss4": (5.87, 6.79),
}
# Window, order, then MAE and NRMSE by model.
CAO_TABLE_2 = {
    "sys1": (5, Order(0, 0, 1), {"fractal": (0.0271, 0.0312), "hybrid": (0.0181, 0.0255)}),
    "sys2": (3, Order(1, 0, 1), {"fractal": (0.0574, 0.0645), "hybrid": (0.0437, 0.0528)}),
    "ntds": (3, Order(1, 1, 1), {"fractal": (0.0625, 0.0939), "hybrid": (0.0492, 0.0741)}),
}
CAO_TABLE_3 = (9, Order(1, 0, 1), {"hybrid": 0.1074})


def positive_intervals(name: str) -> np.ndarray:
    intervals = musa.intervals(name)
    return intervals[intervals > 0]


def in_sample_error(intervals: np.ndarray, order: Order | None) -> tuple[float, Order]:
    """Mean squared one-step error in ln(interval), from the second on, of one fit to them all."""
    selection = select_model(intervals, powers=(), power=0.0, order=order)
    predicted = selection.predictor.one_step(selection.series)[1 - len(intervals) :]
    return float(np.mean((selection.series[1:] - predicted) ** 2)), selection.predictor.order


@cache
def rolling_fits(name: str) -> list[tuple[ArimaTbf, float]]:
    """Each interval of the second half, with the whole procedure run on those before it."""
    intervals = positive_intervals(name)
    origins = range(len(intervals) // 2, len(intervals))
    return [(ArimaTbf().fit(intervals[:n]), intervals[n]) for n in origins]


def rolling_error(name: str) -> float:
    ratios = [actual / fitted.next_interval for fitted, actual in rolling_fits(name)]
    return float(np.mean(np.log(ratios) ** 2))


def jelinski_moranda_error(intervals: np.ndarray) -> float:
    try:
        fitted = JelinskiMoranda().fit(intervals).parameters
    except NoEstimate:
        return math.nan
    rates = fitted["phi"] * (fitted["N"] - np.arange(len(intervals)))
    return float(np.mean(np.log(intervals * rates)[1:] ** 2))


def cao_predictions(intervals: np.ndarray, window: int, order: Order) -> dict[str, np.ndarray]:
    """Predictions of `intervals[window:]` as the paper makes them, negative ones included."""
    times = intervals.cumsum()[:-1]
    laws = fit_power_laws(times, window, latest=len(times))
    corrections = np.zeros(len(laws.growths))
    for known in range(len(corrections)):
        with contextlib.suppress(NoEstimate):
            predictor, _ = model_residuals(laws.residuals[:known][-RESIDUALS:], order)
            corrections[known] = predictor.ahead(1)[0]
    last = times[window - 1 :]
    return {
        "fractal": last * np.expm1(laws.growths),
        "hybrid": last * np.expm1(laws.growths + corrections),
        "no time passes": np.zeros(len(last)),
        "mean of the window": np.convolve(intervals[:-1], np.ones(window) / window, "valid"),
    }


def cao_errors(intervals: np.ndarray, predicted: np.ndarray) -> tuple[float, float, float]:
    """The paper's MAE and NRMSE on cumulative time, and absolute error per unit of interval."""
    actual, times = intervals[-len(predicted) :], intervals.cumsum()[-len(predicted) :]
    errors = np.abs(actual - predicted)
    return (
        float(np.mean(errors / times)),
        math.sqrt(errors @ errors / (times @ times)),
        float(errors.sum() / actual.sum()),
    )


def show(title: str, header: str, rows: Iterable[Sequence[object]], digits: int) -> None:
    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return "no estimate" if math.isnan(value) else f"{value:.{digits}f}"

    print(f"{title}\n\n| {header} |\n|" + "---|" * (header.count("|") + 1))
    for row in rows:
        print("| " + " | ".join(map(cell, row)) + " |")
    print()


def amin_table_1() -> None:
    rows = []
    for order, published in AMIN_TABLE_1.items():
        fit = select_model(musa.intervals("sys40"), powers=(), power=0.0, order=order).estimate
        coefficients = ", ".join(f"{value:.4f}" for value in (*fit.ar, *fit.ma))
        rows.append((order, published, coefficients, fit.log_likelihood, fit.aic))
    header = "Order | Published AR, MA | Ours | Log-likelihood | AIC"
    show("Amin, Table 1", header, rows, digits=3)


def amin_table_4() -> None:
    rows = []
    for name, (arima, jelinski_moranda) in AMIN_TABLE_4.items():
        intervals = positive_intervals(name)
        fixed, _ = in_sample_error(intervals, Order(0, 1, 1))
        chosen, order = in_sample_error(intervals, None)
        errors = (arima, fixed, chosen, rolling_error(name))
        rows.append((name, *errors, order, jelinski_moranda, jelinski_moranda_error(intervals)))
    means = np.mean([row[1:5] for row in rows], axis=0).tolist()
    rows.append(("Mean", *means, "", float(np.mean([row[6] for row in rows])), ""))
    header = "System | Published | (0,1,1) | Chosen | Rolling | Order | JM published | JM ours"
    show("Amin, Table 4", header, rows, digits=2)


def reliability_calibration() -> None:
    """An interval outlasts the mission with R(T) = r exactly when R(that interval) is below r."""
    chances = np.array(
        [fitted.reliability(actual) for name in musa.NAMES for fitted, actual in rolling_fits(name)]
    )
    rows = [(stated, np.mean(chances < stated)) for stated in (0.1, 0.5, 0.75, 0.9, 0.95, 0.99)]
    title = f"R(T) of arima_tbf on {len(chances)} unseen intervals"
    show(title, "Stated R(T) | Share of missions without a failure", rows, digits=3)


def cao_table_2() -> None:
    rows = []
    for name, (window, order, published) in CAO_TABLE_2.items():
        intervals = NTDS if name == "ntds" else musa.intervals(name)
        for model, predicted in cao_predictions(intervals, window, order).items():
            mae, nrmse, on_intervals = cao_errors(intervals, predicted)
            their_mae, their_nrmse = published.get(model, ("", ""))
            early = f"{np.count_nonzero(predicted < 0)} of {len(predicted)}"
            rows.append((name, model, their_mae, mae, their_nrmse, nrmse, on_intervals, early))
    header = (
        "Data | Model | MAE published | MAE ours | NRMSE published | NRMSE ours"
        " | Interval error | Before the last failure"
    )
    show("Cao, Table 2", header, rows, digits=4)


def cao_table_3() -> None:
    window, order, published = CAO_TABLE_3
    logs = np.log(musa.intervals("sys40"))
    actual = logs[45:]  # The paper numbers these 45 to 100, counting from zero.
    rows = []
    predictions = cao_predictions(logs, window, order)
    for model in ("fractal", "hybrid", "mean of the window"):
        predicted = predictions[model][-len(actual) :]
        in_seconds = np.abs(np.exp(actual) - np.exp(predicted)).sum() / np.exp(actual).sum()
        maeit = np.mean(np.abs(actual - predicted) / actual)
        rows.append((model, published.get(model, ""), maeit, in_seconds))
    header = "Model | MAEIT published | MAEIT ours | Interval error"
    show("Cao, Table 3", header, rows, digits=4)


if __name__ == "__main__":
    amin_table_1()
    amin_table_4()
    reliability_calibration()
    cao_table_2()
    cao_table_3()
