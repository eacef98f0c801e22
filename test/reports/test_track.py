import math

import numpy as np
import pytest

from moonpool.reports import outcome
from moonpool.scenarios import load_scenario
from moonpool.simulation import simulate
from moonpool.tables.writer import write_columns, write_table


@pytest.mark.parametrize("name", ["bluerov2-survey", "bluerov2-tethered"])
def test_a_run_s_own_outcome_is_that_of_its_bag_in_any_batches(name, tmp_path, monkeypatch):
    run = simulate(load_scenario(name, {"duration_s": 14}), tmp_path, html=False)
    monkeypatch.setattr(outcome, "_BATCH", 37)
    again = outcome.read_outcome(tmp_path, tmp_path / "again.csv")
    assert run.track["time_s"].size > 130
    assert (tmp_path / "again.csv").read_bytes() == (tmp_path / "track.csv").read_bytes()
    assert again.summary() == run.summary()
    assert again.conditions.spans(14) == run.conditions.spans(14) != []


def test_columns_are_written_exactly_and_text_stays_text(tmp_path):
    words = ["=1+1", 'a, "b"', "NaN],[", "two\nlines"]
    columns = {"x": np.array([0.1, math.nan, -math.inf, 1 / 3]), "-": np.array(words)}
    write_columns(tmp_path / "columns.csv", columns)
    write_table(tmp_path / "rows.csv", list(columns), zip(*columns.values(), strict=True))
    assert (tmp_path / "columns.csv").read_bytes() == (tmp_path / "rows.csv").read_bytes()

    random = np.random.default_rng(0)
    numbers = random.normal(size=(4500, 2)) * 10.0 ** random.integers(-300, 300, (4500, 2))
    write_columns(tmp_path / "many.csv", {"a": numbers[:, 0], "b": numbers[:, 1]})
    assert np.array_equal(np.loadtxt(tmp_path / "many.csv", delimiter=",", skiprows=1), numbers)
