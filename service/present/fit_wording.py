"""The result of `fit` in sentences and tables: the same in a terminal and on the page."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from service.analysis.fit.document import Document
from service.analysis.fit.history import FitHistory
from service.domain import wording
from service.domain.errors import quoted
from service.domain.text import counted

_NONE, _NEVER = "-", "not in sight"
_SUBSETS_SHOWN = 10
# Covariates whose names are longer than this together are numbered in the table.
_LONGEST_NAMES = 22
_POOR_FIT = 0.05


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class FitWording:
    history: FitHistory
    document: Document

    @property
    def level(self) -> str:
        return f"{self.document['questions']['confidence'] * 100:.10g}% interval"

    @property
    def remaining(self) -> tuple[str, str]:
        """The answer in a few words, and the sentence that goes with it."""
        answer = self.document["remaining_failures"]
        if answer["reason"]:
            # Without growth, the rate that failures go on at is still worth knowing.
            hint = " `faultcast forecast` does not assume growth." * ("growth" in answer["reason"])
            return "no estimate", wording.sentence(answer["reason"]) + hint
        if answer["median"] is None:
            least = f" There are at least {_number(answer['lower'])}." if answer["lower"] else ""
            return "no end in sight", f"The history sets no upper bound.{least}"
        return (
            f"about {_number(answer['median'])}{', with no upper bound' * answer['unbounded']}",
            (
                f"The {self.level} is {_interval(answer)}. The answer is averaged over the curves, "
                "and holds if no new faults are added."
            ),
        )

    @property
    def fitted_to(self) -> str:
        history, periods = self.history, self.document["periods"]
        span = history.unit.amount(history.length)
        if periods is None:
            span = f"{span}, at their exact times"
        elif history.unit.kind != "periods":
            span = f"{counted(periods, 'period')}, over {span}"
        told = f"Fitted to {wording.failures(history.failures)} in {span}."
        if history.open_failures:
            told += f" What remains includes the current period's {history.open_failures:,}."
        return " ".join((told, *history.remarks))

    @property
    def trend(self) -> str:
        whole, recent = self.document["trend"], self.document["recent_trend"]
        if not whole:
            return "Too little data to tell."
        told = (
            f"Over the whole history, {wording.TRENDS[whole['verdict']]} (Laplace factor "
            f"{whole['factor']:.2f})."
        )
        if recent and recent["verdict"] != whole["verdict"]:
            stretch = counted(recent["periods"], "period")
            lately = wording.TRENDS[recent["verdict"]]
            told += f" Over the last {stretch}, allowing for bursts: {lately}."
        if whole["verdict"] == "growth" and "growth" in (
            self.document["remaining_failures"]["reason"] or ""
        ):
            told += " The Laplace test ignores bursts, which could explain this fall."
        return told

    @property
    def answers(self) -> dict[str, str]:
        """By question. Empty where there is no average."""
        if not (average := self.document["average"]):
            return {}
        asked, unit = self.document["questions"], self.history.unit
        number = asked["next_failures"]
        mission, time = f"R({unit.amount(asked['mission'])})", average["time_to_next_failures"]
        answers = {
            "Intensity now": f"{_number(average['intensity'])} failures per {unit.one} "
            f"({self.level} {_interval(average['intensity_interval'])})",
            f"Failures in the next {unit.amount(asked['ahead'])}": (
                f"{_number(average['failures_ahead'])} "
                f"({self.level} {_interval(average['failures_ahead_interval'])})"
            ),
            f"Time to the next {wording.failures(number) if number > 1 else 'failure'}": (
                f"{unit.amount(_roughly(time))}, at even odds"
                if time is not None
                else f"more likely than not, {'fewer' if number > 1 else 'none'} will ever come"
            ),
            f"{mission} now": wording.ratio(average["reliability"]),
            f"Further testing until {mission} is {asked['reliability']:.10g}": self._testing(
                average["testing_to_reliability"]
            ),
        }
        if asked["intensity"]:
            aim = f"Further testing until the intensity is {asked['intensity']:g}"
            answers[aim] = self._testing(average["testing_to_intensity"])
        return answers

    def _testing(self, time: float | None) -> str:
        if time is None:
            return _NEVER
        return self.history.unit.amount(_roughly(time)) if time else "none, it is reached"

    @property
    def estimates(self) -> list[Document]:
        return [curve for curve in self.document["curves"].values() if not curve["reason"]]

    @property
    def ranking(self) -> Table:
        rows = [
            [
                curve["title"],
                f"{curve['aic']:,.1f}",
                _number(curve["holdout_error"]),
                str(curve["holdout_rank"] or _NONE),
                _p_value(curve["goodness_of_fit"]),
                _share(curve["weight"]),
            ]
            for curve in self.estimates
        ]
        return Table(["Curve", "AIC", "Held-back error", "Its rank", "Fit (p)", "Weight"], rows)

    @property
    def on_ranking(self) -> str:
        tests = [curve["goodness_of_fit"] for curve in self.estimates if curve["goodness_of_fit"]]
        all_poor = tests and all(test["p_value"] < _POOR_FIT for test in tests)
        return (
            "The held-back error is in failures, over the last fifth of the history, by a fit that "
            "did not see it. A p under 0.05 rejects a curve. Weight is its share of the average."
        ) + " Every curve is rejected, so their own intervals are too narrow." * bool(all_poor)

    @property
    def intervals(self) -> Table:
        rows = [
            [
                curve["title"],
                _remaining(curve),
                _interval(curve["remaining_interval"]) if curve["finite"] else _NONE,
                _number(curve["intensity"]),
                _interval(curve["intensity_interval"]),
            ]
            for curve in self.estimates
        ]
        return Table(["Curve", "Remaining", self.level, "Intensity", self.level], rows)

    @property
    def on_intervals(self) -> str:
        if self.document["average"]:
            return "Each takes its own curve to be the true one. Go by the average above."
        return "With no average to go by, none of these is an answer: each only extends its curve."

    @property
    def own_answers(self) -> Table:
        rows = [
            [
                curve["title"],
                _number(curve["failures_ahead"]),
                _number(curve["time_to_next_failures"], "never"),
                wording.ratio(curve["reliability"]),
                _number(curve["testing_to_reliability"], "never"),
                _number(
                    curve["testing_to_intensity"],
                    "never" if self.document["questions"]["intensity"] else _NONE,
                ),
            ]
            for curve in self.estimates
        ]
        return Table(["Curve", "Ahead", "To next", "R(T)", "Until R(T)", "Until intensity"], rows)

    @property
    def parameters(self) -> dict[str, str]:
        return {curve["title"]: wording.parameters(curve["parameters"]) for curve in self.estimates}

    @property
    def reasons(self) -> dict[str, str]:
        """The curves with no estimate, those with one reason together."""
        curves = self.document["curves"].values()
        titles: dict[str, list[str]] = {}
        for curve in (curve for curve in curves if curve["reason"]):
            titles.setdefault(curve["reason"], []).append(curve["title"])
        return {
            "Every curve" if len(names) == len(curves) else ", ".join(names): reason
            for reason, names in titles.items()
        }

    @property
    def subsets(self) -> Table:
        rows = [
            [
                self._subset(fit["covariates"]),
                fit["title"],
                f"{fit['aic']:,.1f}",
                _number(fit["holdout_error"]),
                str(fit["holdout_rank"] or _NONE),
            ]
            for fit in self.document["covariates"]["subsets"][:_SUBSETS_SHOWN]
        ]
        return Table(["Covariates", "Best hazard", "AIC", "Held-back error", "Its rank"], rows)

    @property
    def on_covariates(self) -> Iterator[str]:
        found = self.document["covariates"]
        if self._numbers_covariates:
            yield (
                "; ".join(f"{n} is {quoted(c, 200)}" for n, c in enumerate(found["names"], 1)) + "."
            )
        if not found["exhaustive"]:
            yield "There are too many to try every subset, so the best was added in turn."
        if (more := len(found["subsets"]) - _SUBSETS_SHOWN) > 0:
            yield f"--json and --csv hold {counted(more, 'further subset')}."
        yield from self._subsets_with_no_estimate(found)
        for best in found["subsets"][:1]:
            effects = ", ".join(
                f"{quoted(name, 200)} {_number(value)} ± {_number(best['standard_errors'][name])}"
                for name, value in best["coefficients"].items()
            )
            yield (
                f"In the best, the coefficients and their standard errors are: {effects}. One "
                "above 0 means that more of it finds faults sooner."
                if effects
                else "No covariate explains enough to be worth its parameter."
            )

    def _subsets_with_no_estimate(self, found: Document) -> Iterator[str]:
        """Each with the reason of its first hazard, which is the simplest."""
        seen = {tuple(fit["covariates"]) for fit in found["subsets"]}
        subsets: dict[str, list[str]] = {}
        for model in found["models"]:
            if (subset := tuple(model["covariates"])) not in seen:
                seen.add(subset)
                subsets.setdefault(model["reason"], []).append(self._subset(model["covariates"]))
        for reason, names in subsets.items():
            which = f" with {'; '.join(names)}" if found["subsets"] or len(subsets) > 1 else ""
            yield f"No estimate{which}: {reason}."

    @property
    def _numbers_covariates(self) -> bool:
        names = ", ".join(self.document["covariates"]["names"])
        return len(names) > _LONGEST_NAMES or not (names.isprintable() and names.isascii())

    def _subset(self, chosen: list[str]) -> str:
        if self._numbers_covariates:
            chosen = [str(self.document["covariates"]["names"].index(name) + 1) for name in chosen]
        return ", ".join(chosen) or "none"


def _number(value: float | None, otherwise: str = _NONE) -> str:
    return otherwise if value is None else wording.number(value)


def _roughly(time: float) -> float:
    return float(f"{time:.3g}")


def _interval(ends: Document) -> str:
    if ends["lower"] is None:
        return "unbounded"
    lower = _number(ends["lower"])
    return f"{lower} or more" if ends["unbounded"] else f"{lower} to {_number(ends['upper'])}"


def _remaining(curve: Document) -> str:
    return _number(curve["remaining_failures"], "no end")


def _p_value(goodness: dict[str, Any] | None) -> str:
    if not goodness:
        return _NONE
    return "<0.001" if goodness["p_value"] < 0.001 else f"{goodness['p_value']:.3f}"


def _share(weight: float | None) -> str:
    if not weight:
        return _NONE
    return "<1%" if weight < 0.01 else f"{weight:.0%}"
