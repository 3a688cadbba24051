"""Certified samples of quantum Gibbs states, by coupling from the past.

The names below and those of `qcftp_qiskit.cftp` are the public interface. They load on first use,
so that the engines and ``qcftp --help`` never wait for Qiskit.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from qcftp_qiskit import processes as _processes

if TYPE_CHECKING:
    from qcftp_qiskit.analysis.report import analyze_gibbs as analyze_gibbs
    from qcftp_qiskit.api import gibbs_circuits as gibbs_circuits
    from qcftp_qiskit.api import load_run as load_run
    from qcftp_qiskit.api import plan_gibbs as plan_gibbs
    from qcftp_qiskit.api import prepare_gibbs as prepare_gibbs
    from qcftp_qiskit.api import resume_gibbs as resume_gibbs
    from qcftp_qiskit.api import sample_gibbs as sample_gibbs
    from qcftp_qiskit.api import stream_gibbs as stream_gibbs
    from qcftp_qiskit.api import verify_gibbs as verify_gibbs
    from qcftp_qiskit.errors import AssumptionWarning as AssumptionWarning
    from qcftp_qiskit.errors import IncompleteRunError as IncompleteRunError
    from qcftp_qiskit.errors import InputError as InputError
    from qcftp_qiskit.errors import QcftpError as QcftpError
    from qcftp_qiskit.errors import StallError as StallError
    from qcftp_qiskit.figures.lattice import plot_lattice as plot_lattice
    from qcftp_qiskit.figures.samples import plot_samples as plot_samples
    from qcftp_qiskit.figures.sweep import plot_sweep as plot_sweep
    from qcftp_qiskit.figures.voter_graph import plot_depths as plot_depths
    from qcftp_qiskit.figures.voter_graph import plot_voter_graph as plot_voter_graph
    from qcftp_qiskit.hamiltonians.loading import load_hamiltonian as load_hamiltonian
    from qcftp_qiskit.hamiltonians.models.building import lattice_model as lattice_model
    from qcftp_qiskit.planning.certificate import Certificate as Certificate
    from qcftp_qiskit.results.ensemble import GibbsEnsemble as GibbsEnsemble
    from qcftp_qiskit.results.quantities import Estimate as Estimate
    from qcftp_qiskit.results.result import GibbsResult as GibbsResult
    from qcftp_qiskit.results.result import GibbsSweep as GibbsSweep
    from qcftp_qiskit.results.result import SampleChunk as SampleChunk
    from qcftp_qiskit.samplers.loop import Progress as Progress
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    _HOMES = {
        "analyze_gibbs": "analysis.report",
        "gibbs_circuits": "api",
        "load_run": "api",
        "plan_gibbs": "api",
        "prepare_gibbs": "api",
        "resume_gibbs": "api",
        "sample_gibbs": "api",
        "stream_gibbs": "api",
        "verify_gibbs": "api",
        "AssumptionWarning": "errors",
        "IncompleteRunError": "errors",
        "InputError": "errors",
        "QcftpError": "errors",
        "StallError": "errors",
        "plot_depths": "figures.voter_graph",
        "plot_lattice": "figures.lattice",
        "plot_samples": "figures.samples",
        "plot_sweep": "figures.sweep",
        "plot_voter_graph": "figures.voter_graph",
        "load_hamiltonian": "hamiltonians.loading",
        "lattice_model": "hamiltonians.models.building",
        "Certificate": "planning.certificate",
        "Estimate": "results.quantities",
        "GibbsEnsemble": "results.ensemble",
        "GibbsResult": "results.result",
        "GibbsSweep": "results.result",
        "SampleChunk": "results.result",
        "Progress": "samplers.loop",
    }
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        _processes.require_safe_fork()
        with _processes.IMPORTING:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
