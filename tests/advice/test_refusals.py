"""When a refusal comes, and what is said where nothing is refused."""

import re
from types import SimpleNamespace

import pytest
from qiskit import QuantumCircuit

from qcftp_qiskit import AssumptionWarning, InputError, sample_gibbs
from tests.advice.sites import PACKAGE


def test_memory_is_refused_before_an_evolution_is_chosen(monkeypatch):
    def too_late(*_, **__):
        raise AssertionError("The slow part of planning was reached.")

    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=2**23))
    monkeypatch.setattr("qcftp_qiskit.planning.readouts.windowed.choose_evolution", too_late)
    with pytest.raises(InputError, match=r"too large for memory.*phase qubits.*Take fewer qubits"):
        sample_gibbs("transverse-field-ising size=6", 5)


def test_a_channel_that_leaves_the_sector_is_refused_and_one_that_keeps_it_is_not():
    channel = QuantumCircuit(3)
    channel.h(2)
    channel.cswap(2, 0, 1)
    job = {"particles": 1, "channel": channel, "samples": 50, "seed": 1}
    assert set(sample_gibbs("Z0 + 0.5 Z1", 1, **job).bit_array.get_counts()) == {"01", "10"}
    channel.rx(0.01, 0)
    with pytest.raises(InputError, match=r"leaves the sector with probability 2\.5e-05"):
        sample_gibbs("Z0 + 0.5 Z1", 1, **job)


def test_rejection_says_that_it_ignores_the_channel():
    with pytest.warns(AssumptionWarning, match="runs no channel, so it ignores channel"):
        result = sample_gibbs("Z0", 1, method="rejection", channel="davies", samples=10)
    assert any("runs no channel" in note for note in result.notes)
    assert not sample_gibbs("Z0", 1, method="rejection", samples=10).notes


def test_a_sweep_counts_its_shots_for_each_sample_and_temperature(qcftp):
    words = ("--beta", 1, "--beta", 2, "--samples", 300, "--method", "bounding")
    output = qcftp("sample", "Z0", *words)[1]
    assert "600 (1.0 per sample and temperature)" in output
    assert "on 1 qubit," in output


def test_extras_are_quoted_as_every_shell_takes_them():
    """cmd.exe keeps single quotes, and zsh expands bare brackets."""
    text = "".join(path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    extras = re.findall(r"pip install (\S*\[\S*\].)", text)
    assert extras
    assert all(each[0] == each[-1] == '"' for each in extras)
