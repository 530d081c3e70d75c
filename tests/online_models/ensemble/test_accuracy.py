"""The ensemble on real failure counts, and the benchmark that measures it."""

import numpy as np
import pytest

from benchmarks import accuracy

ONLY_THE_MEAN = [f"--without={peer}" for peer in accuracy.PEERS if peer != "mean8"]


def test_beats_the_stored_peers_and_is_calibrated(run_scorer):
    result = run_scorer("score.py")
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.slow
def test_beats_a_moving_average_on_musas_data():
    tally = accuracy.Tally()
    for _, counts in accuracy.musa_series():
        tally.add_series(counts, ["mean8"], origins=10)
    assert len(tally.ratios["mean8"]) == 16
    assert (np.log(tally.ratios["mean8"]).mean(axis=0) < 0).all()
    assert 0.85 < np.mean(tally.coverage) < 0.95


def test_losses_match_a_worked_example():
    guess = accuracy.Guess(np.array([2.0, 2, 2, 2]), np.array([0.0, 1, 2, 3, 6]))
    pinball = (0.05 * 5 + 0.25 * 4 + 0.5 * 3 + 0.75 * 2 + 0.05 * 1) / 5
    assert accuracy.losses(guess, np.array([5.0, 0, 1, 0, 99])) == pytest.approx([pinball, 9, 4])


def test_benchmark_reads_a_folder_and_says_what_it_skips(tmp_path, capsys):
    for name, periods in {"long": 40, "short": 5}.items():
        rows = "".join(f"{period},{period * 7 % 5}\n" for period in range(periods))
        (tmp_path / f"{name}.csv").write_text(f"period,failures\n{rows}")
    assert accuracy.main([str(tmp_path), *ONLY_THE_MEAN]) == 0
    output = capsys.readouterr()
    assert "at 10 origins" in output.out
    assert "calibration error" in output.out
    assert "short: skipped" in output.err


@pytest.mark.parametrize("text", ["period,bugs\n1,2\n", "period,failures\n1,-2\n"])
def test_benchmark_names_a_bad_file(tmp_path, capsys, text):
    (tmp_path / "odd.csv").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        accuracy.main([str(tmp_path)])
    assert "odd.csv" in capsys.readouterr().err
