"""The quick modes of the benchmarks of planning."""

import pytest

from benchmarks import planning, training


def test_planning():
    data = planning.run(quick=True)
    (row,) = data["rows"]
    assert row["certificate"] <= 1e-3
    assert 1 <= row["Z over its bound"] < 2
    assert "| 11 |" in planning.tables(data)["planning"]


@pytest.mark.benchmark_script
def test_training():
    data = training.run(quick=True)
    assert data["worst energy, in standard errors"] < 4
    assert "The next 1 take" in training.tables(data)["training"]
