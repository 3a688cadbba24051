"""A bound that rests on an estimate is called estimated, wherever it is shown."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.models import plan_of
from qcftp_qiskit import Certificate, GibbsSweep, load_run, plan_gibbs, prepare_gibbs, sample_gibbs
from qcftp_qiskit.cli.plan import print_plan
from qcftp_qiskit.cli.tables import print_results
from qcftp_qiskit.runs.results import decode_certificate
from tests.references import transverse_chain

PAIR = "- Z0 Z1 - X0 - X1"
RUNS = Path(__file__).parents[1] / "runs"


@pytest.mark.parametrize(
    ("size", "options", "doubt"),
    [
        (2, {}, None),
        (2, {"spectral_bounds": (-3, 3)}, None),
        (2, {"amplify": True, "method": "rejection"}, None),
        (2, {"amplify": True}, "'rounding' is an estimate"),
        (11, {}, "assumed to have found"),
        (11, {"spectral_bounds": (-30, 30), "epsilon": 0.5}, "assumed to have found"),
    ],
)
def test_a_bound_is_proven_unless_an_assumption_names_an_estimate(size, options, doubt):
    plan = plan_of(transverse_chain(size), 0.05, tolerance=0.1, **options)
    certificate = plan.temperatures[0].certificate
    assert certificate.proven is certificate.to_dict()["proven"] is (doubt is None)
    assert doubt is None or doubt in " ".join(certificate.assumptions)


def test_a_withheld_bound_is_not_proven():
    assert not Certificate({"rounding": 0.0}, ()).under_noise().proven


def test_an_estimate_is_stored_and_shown_as_one(tmp_path, capsys):
    sample_gibbs(PAIR, 1, samples=20, seed=1, amplify=True, run_dir=tmp_path)
    estimated = load_run(tmp_path)
    proven = replace(estimated, certificate=replace(estimated.certificate, proven=True))
    ensemble = prepare_gibbs("- Z0", 1, samples=2, seed=1)
    for result in (estimated, proven):
        sweep = GibbsSweep((proven, result))
        print_results([result])
        texts = [repr(result), result._repr_html_(), repr(sweep), sweep._repr_html_()]
        texts += [capsys.readouterr().out, repr(replace(ensemble, certificate=result.certificate))]
        assert ["estimated" in text for text in texts] == [result is estimated] * len(texts)
    print_plan(plan_gibbs(PAIR, 1, amplify=True))
    assert "estimated, " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "proven"),
    [("1/sweep", True), ("1/device", False), ("2/cluster-chain", True), ("2/amplified", False)],
)
def test_runs_of_earlier_formats(name, proven):
    [first, *_] = load_run(RUNS / f"version_{name}").to_dict()["results"]
    assert first["certificate"]["proven"] is proven


@pytest.mark.parametrize(
    ("spectrum", "proven"),
    [
        ("[-9, 9], from Lanczos iteration, assumed to have found the extreme levels.", False),
        ("[-9, 9], from the user, unchecked.", False),
        ("[-9, 9], from the user, proved by the sum of the coefficients' sizes.", True),
        ("a covering with ε = 0.1 from the user; only its ends were checked.", False),
        ("a covering with ε = 0.1 from the eigenvalues (checked).", True),
    ],
)
def test_the_assumptions_of_earlier_formats(spectrum, proven):
    [stored, *_] = json.loads((RUNS / "version_2/voter/result.json").read_bytes())["results"]
    certificate = stored["certificate"] | {"assumptions": [f"The spectrum lies in {spectrum}"]}
    assert decode_certificate(certificate, {"method": "voter"}).proven is proven
