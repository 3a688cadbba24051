"""The numbers that a run reports, against exact ones."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from benchmarks.coverage import Case, estimates, exact_values, score
from benchmarks.models import plan_of
from qcftp_qiskit import Estimate, InputError, load_run, sample_gibbs, verify_gibbs
from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.results.quantities import Mitigated
from qcftp_qiskit.samplers.loop import drain
from qcftp_qiskit.samplers.registry import method_named
from tests.references import heisenberg_ring, ising_ring, transverse_chain

CHAIN = SparsePauliOp(["ZZI", "IZZ"], [-1, -1])


def assert_covered(result, hamiltonian):
    found = estimates(result)
    exact = exact_values(hamiltonian, result.beta, [name for name in found if name.isupper()])
    for name, each in found.items():
        assert abs(each.mean - exact[name]) <= 4 * each.stderr + each.bias_bound + 1e-12, name


@pytest.mark.parametrize(
    "case",
    [
        Case(
            "windowed",
            transverse_chain(2) + SparsePauliOp("II", 3),
            (0.4, 4.0),
            30,
            {"method": "rejection"},
        ),
        Case("exact", CHAIN, (1e-4, 0.4, 4.0, 20.0), 30, {"method": "rejection"}),
    ],
    ids=lambda case: case.name,
)
def test_coverage_over_200_seeds(case):
    rows = score(case, 200)
    assert len(rows) >= 11 * len(case.betas)
    assert min(row["covered"] for row in rows) >= 0.88
    assert np.mean([row["covered"] for row in rows]) >= 0.93
    ratios = [row["ratio"] for row in rows if row["ratio"] is not None]
    assert 1 / 1.5 < min(ratios) < max(ratios) < 1.5
    # Errors that were half their true size would fail.
    assert np.mean([row["covered_by_half"] for row in rows]) < 0.88


def test_a_cold_chain_has_the_energy_of_excitations_that_no_sample_shows():
    result = sample_gibbs(CHAIN, 4, seed=4, thermodynamics=True)
    assert set(result.counts) == {"000", "111"}
    assert result.energy.mean == pytest.approx(-1.9987, abs=2e-4)
    assert result.heat_capacity.mean == pytest.approx(0.0429, abs=3e-3)
    assert all(each.stderr > 0 for each in estimates(result).values())
    assert_covered(result, CHAIN)


@pytest.mark.parametrize("options", [{}, {"method": "rejection", "amplify": True}])
def test_a_hot_free_energy_is_within_its_bias_bound(options):
    result = sample_gibbs(transverse_chain(2), 1e-4, seed=1, **options)
    assert result.free_energy.mean == pytest.approx(-13862.944, abs=1e-3)
    assert result.free_energy.bias_bound == pytest.approx(
        result.log_partition.bias_bound / 1e-4, 0.1
    )
    assert_covered(result, transverse_chain(2))


def test_so_is_an_amplified_one_under_an_exact_readout():
    result = sample_gibbs(CHAIN, 1e-4, samples=30, seed=1, method="rejection", amplify=True)
    assert 2 * result.free_energy.stderr + result.free_energy.bias_bound < 0.01
    assert_covered(result, CHAIN)


def test_a_cold_heat_capacity_needs_no_square_of_the_hamiltonian():
    ring = heisenberg_ring(4)
    plan = plan_of(ring, [0.3, 2], method="rejection")
    assert len(plan.bases.programs) == 3
    for result in drain(method_named(plan.method).open_loop(plan, ExactAer(), seed=1).stream()):
        assert result.heat_capacity.stderr + result.heat_capacity.bias_bound < 0.05
        assert result.log_partition.bias_bound <= 1.001 * result.certificate.log_partition_bound
        assert_covered(result, ring)


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "options"),
    [
        (transverse_chain(2), 30, {"readout": "levels"}),
        (transverse_chain(2), 1, {"readout": "textbook", "tolerance": 0.1}),
        (ising_ring(4), 0.5, {"epsilon": 0.7, "tolerance": 0.5}),
        (ising_ring(4), 0.5, {"epsilon": 0.7, "tolerance": 0.5, "readout": "terms"}),
    ],
    ids=["levels", "textbook", "covering", "covered terms"],
)
def test_other_readouts_carry_their_errors(hamiltonian, beta, options):
    result = sample_gibbs(hamiltonian, beta, samples=5000, seed=1, method="rejection", **options)
    assert_covered(result, hamiltonian)


@pytest.mark.parametrize("beta", [1e4, 1e10])
def test_a_very_cold_level_readout_gives_a_precise_entropy(beta):
    entropy = sample_gibbs("Z0 + X0", beta, seed=1, method="rejection", tolerance=0.01).entropy
    assert abs(entropy.mean) < 4 * entropy.stderr + entropy.bias_bound < 0.2


def test_under_noise_the_energy_is_that_of_the_samples_and_has_no_bound():
    noisy = replace(ExactAer.traits, noisy=True)
    plan = plan_of(CHAIN, 1, noisy, method="rejection", samples=200, thermodynamics=True)
    (result,) = drain(method_named(plan.method).open_loop(plan, ExactAer(), seed=1).stream())
    assert result.energy.mean == pytest.approx(-sum(each.mean for each in result.terms.values()))
    assert len(estimates(result)) == 10
    assert all(each.bias_bound is None for each in estimates(result).values())


def test_a_channel_that_is_not_thermal_reports_its_own_energy():
    flip = [np.eye(2) / 2**0.5, np.array([[0, 1], [1, 0]]) / 2**0.5]
    result = sample_gibbs("Z0", 2, seed=1, channel=flip)
    assert abs(result.energy.mean) < 4 * result.energy.stderr < 0.2
    assert (result.energy.bias_bound, result.log_partition, result.heat_capacity) == (None,) * 3


def test_a_sector_counts_its_own_states(qcftp):
    words = ("X0 X1 + Y0 Y1 + 0.5 Z0 Z1 + Z2", "--particles", 1, "--beta", 0.5, "--seed", 1)
    log_z = math.log(2 * math.cosh(1) * math.exp(-0.25) + math.exp(0.25))
    found = json.loads(qcftp("sample", *words, "--json")[1])["results"][0]["log_partition"]
    assert abs(found["mean"] - log_z) < 4 * found["stderr"] + found["bias_bound"] < 0.05
    (row,) = (line for line in qcftp("sample", *words)[1].splitlines() if line.startswith("ln Z"))
    assert float(row.split()[-1]) == pytest.approx(log_z, abs=1e-3)


def test_after_a_users_circuit_only_the_thermal_rows_have_exact_values(capsys):
    from qcftp_qiskit.cli.tables import print_results

    flip = QuantumCircuit(1)
    flip.x(0)
    result = sample_gibbs("Z0", 1, seed=1, then=flip, observable="Z0")
    assert result.observables["Z0"].mean > 0.6 > -0.6 > result.energy.mean
    print_results([result])
    rows = {line.split()[0]: line.split() for line in capsys.readouterr().out.splitlines() if line}
    assert float(rows["energy"][-1]) == pytest.approx(-math.tanh(1), abs=1e-3)
    assert len(rows["Z0"]) == len(rows["0"]) == 3


def test_one_sample_has_no_standard_error():
    document = sample_gibbs(ising_ring(3), 1, samples=1).to_dict()
    (entry,) = json.loads(json.dumps(document, allow_nan=False))["results"]
    assert entry["terms"]["IZZ"]["stderr"] is None
    assert entry["magnetisation"]["absolute"]["stderr"] is None


def test_a_stored_run_keeps_every_number(tmp_path):
    options = {"temperature": ["3000K", "9000K"], "energy_unit": "eV", "samples": 50, "seed": 1}
    sweep = sample_gibbs("0.3 Z0 + 0.2 X0", run_dir=tmp_path / "run", **options)
    loaded = load_run(tmp_path / "run")
    assert loaded.to_dict() == sweep.to_dict()
    assert loaded[0]._curve.at(2.0) == sweep[0]._curve.at(2.0)
    assert [each.temperature for each in loaded] == [3000, 9000]
    assert "T = 3000 K" in repr(loaded)
    assert verify_gibbs(tmp_path / "run")


def test_saved_files_hold_the_numbers_and_no_formula(tmp_path):
    sweep = sample_gibbs("- Z0 Z1", [0, 1], samples=100, seed=1, observable="-Z0 + X1")
    sweep.save(tmp_path / "out.json")
    sweep.save(tmp_path / "out.csv")
    assert json.loads((tmp_path / "out.json").read_text()) == sweep.to_dict()
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["energy"]) for row in rows] == [result.energy.mean for result in sweep]
    assert float(rows[1]["observable[-Z0 + X1]"]) == sweep[1].observables["-Z0 + X1"].mean
    assert float(rows[1]["energy_bias_bound"]) == sweep[1].energy.bias_bound
    assert float(rows[1]["magnetisation[binder]"]) == sweep[1].magnetisation["binder"].mean
    assert rows[0]["free_energy"] == ""
    assert all(name[0].isalpha() for name in rows[0])
    with pytest.raises(InputError, match="ends in"):
        sweep.save(tmp_path / "out.xlsx")


def test_a_result_is_a_few_lines_or_a_table_in_which_names_stay_text():
    result = sample_gibbs(CHAIN, 1, samples=20, seed=1)
    names = {f"<script>{k}\n": Estimate(0.5, 0.1, 0.2) for k in range(50)}
    result = replace(result, observables=names, mitigated=Mitigated(Estimate(-1.5, 0.1), {}))
    assert len(repr(result)) < 300
    assert "0.50 ± 0.10 (bias ≤ 0.20)" in repr(result)
    assert "<script>" not in result._repr_html_()
    assert "<td>&lt;script&gt;0</td><td>0.50</td>" in result._repr_html_()
    assert result.to_dict()["results"][0]["mitigated"]["energy"]["mean"] == -1.5
