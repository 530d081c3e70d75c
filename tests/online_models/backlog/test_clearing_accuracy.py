"""The chance of clearing a list, on one real project. The benchmark measures all twelve."""

import json

import numpy as np

from benchmarks.backlog_clearing import EMPTIED, release_cases
from online_models.backlog.clearing import COEFFICIENTS


def test_it_beats_the_chance_on_the_day_for_a_team_that_clears_its_lists(shared_data, tmp_path):
    lists = json.loads((shared_data / "clearing.json").read_text())
    (tmp_path / "clearing.json").write_text(json.dumps({"ckan": lists["ckan_severe"]}))
    cases = [case for case in release_cases(tmp_path) if case.kind == EMPTIED]
    ours = np.mean([(case.chances(COEFFICIENTS) - case.reached) ** 2 for case in cases], axis=0)
    peer = np.mean([(case.peers["on_the_day"] - case.reached) ** 2 for case in cases], axis=0)
    assert (ours / peer <= (1.0, 0.95, 0.85, 0.82)).all()
