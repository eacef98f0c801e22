import csv

import pytest

from moonpool.analysis.sweep.runs import combinations, parse_range, sweep
from moonpool.errors import InputError

SHORT = {"duration_s": 6}


def test_ranges_are_lists_or_spans():
    assert parse_range("a=0.7:1.3:3") == ("a", [0.7, 1.0, 1.3])
    assert parse_range("a=[0,0,1],[0,0,2]") == ("a", [[0, 0, 1], [0, 0, 2]])
    assert len(combinations({"a": [1, 2], "b": [1, 2, 3]}, 5)) == 30
    for bad in ("a", "a=", "a=x:y:3", "a=0:1:0"):
        with pytest.raises(InputError, match="--vary"):
            parse_range(bad)
    with pytest.raises(InputError, match="limit"):
        combinations({"a": range(1000), "b": range(1000)}, 1)


def test_a_failed_run_is_a_row(moonpool, tmp_path):
    vary = ("--vary", "plant.acoustics.dropout=0,1,7", "--seeds", 2, "--set", "duration_s=6")
    result = moonpool("sweep", "hylas-hover", *vary, "--jobs", 2, "--out", "s")
    assert (result.returncode, result.stderr) == (1, "moonpool: 4 of 6 runs failed\n")
    with (tmp_path / "s" / "sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == ["ok"] * 2 + ["failed"] * 4
    assert rows[0]["vertical_rms_m"] != rows[1]["vertical_rms_m"]
    assert "never armed" in rows[2]["problem"]
    assert "7 is not allowed" in rows[4]["problem"]
    assert (tmp_path / "s" / "worst.png").read_bytes().startswith(b"\x89PNG")


def test_a_misspelt_key_is_bad_input():
    with pytest.raises(InputError, match="Did you mean 'dropout'"):
        sweep("hylas-hover", SHORT, [{"plant.acoustics.dropot": 0}])


def test_a_cluster_gives_what_this_computer_does():
    from distributed import LocalCluster

    cases = combinations({}, 2)
    here = [result.figures for result in sweep("hylas-hover", SHORT, cases, jobs=1)]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        there = list(sweep("hylas-hover", SHORT, cases, scheduler=cluster.scheduler_address))
        assert cluster.scheduler.n_tasks > 0
    assert [result.figures for result in there] == here
    assert here[0]
