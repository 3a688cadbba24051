"""The Hamiltonians that the benchmarks share, and their plans."""

from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit import lattice_model
from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.samplers.registry import make_plan

# Each coefficient with the labels that share it. The values are those of Tangelo's test data,
# tangelo/linq/tests/data/mol_H2_qubitham.data in github.com/sandbox-quantum/Tangelo.
_HYDROGEN = {
    -0.09883484730799699: "IIII",
    0.17120123806595913: "IIIZ IIZI",
    -0.22279639651093153: "IZII ZIII",
    0.16862327595071594: "IIZZ",
    0.12054612740556855: "IZIZ ZIZI",
    0.16586801132367487: "ZIIZ IZZI",
    0.1743494875700707: "ZZII",
    0.04532188391810631: "XYYX YXXY",
    -0.04532188391810631: "YYXX XXYY",
}


def transverse_field_chain(size: int) -> SparsePauliOp:
    """−Σ ZZ − Σ X, with open ends."""
    return lattice_model("transverse-field-ising", size=size)


def ising_ring(size: int) -> SparsePauliOp:
    """−Σ ZZ."""
    return lattice_model("ising", lattice="ring", size=size)


def heisenberg_ring(size: int) -> SparsePauliOp:
    """Σ (XX + YY + ZZ)."""
    return lattice_model("heisenberg", lattice="ring", size=size)


def hydrogen() -> SparsePauliOp:
    """H₂ on four qubits, in hartree."""
    return SparsePauliOp.from_list(
        [(label, value) for value, labels in _HYDROGEN.items() for label in labels.split()]
    )


def plan_of(
    hamiltonian: object, beta: object, traits: Traits = ExactAer.traits, **options: object
) -> Plan:
    return make_plan(Job.of(hamiltonian, options | {"beta": beta}).request, traits)
