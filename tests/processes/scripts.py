"""What users' scripts do with pools and threads. Each runs in a process of its own, by its name.

Nothing of the package is imported at the top, because when it is imported matters.
"""

import gc
import multiprocessing
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

PAIR, BONDS = "- Z0 Z1 - X0 - X1", "- Z0 Z1 - Z1 Z2"

gc.disable()  # It would take a fifth of the time, in scanning what the imports make.


def start_library_threads():
    import numpy as np
    import rustworkx
    from qiskit.quantum_info import SparsePauliOp

    SparsePauliOp("X" * 8).to_matrix()
    rustworkx.distance_matrix(rustworkx.generators.path_graph(400))
    np.linalg.svd(np.ones((200, 200)))
    run_aer()


def run_aer():
    from qiskit import QuantumCircuit
    from qiskit_aer import AerSimulator

    circuit = QuantumCircuit(16)
    circuit.x(0)
    circuit.cx(range(15), range(1, 16))
    circuit.measure_all()
    for method in ("statevector", "matrix_product_state"):
        assert AerSimulator(method=method).run(circuit, shots=4).result().get_counts() == {
            "1" * 16: 4
        }


def call(name, hamiltonian, options):
    import qcftp_qiskit

    warnings.simplefilter("ignore", qcftp_qiskit.AssumptionWarning)
    return getattr(qcftp_qiskit, name)(hamiltonian, 0.3, samples=20, seed=1, **options)


def every_kind_of_call():
    from qiskit import QuantumCircuit

    from qcftp_qiskit.samplers.registry import METHODS

    then = QuantumCircuit(3)
    then.rxx(0.3, 0, 1)
    calls = [("sample_gibbs", BONDS if m == "bounding" else PAIR, {"method": m}) for m in METHODS]
    return [
        *calls,
        ("sample_gibbs", BONDS, {"method": "bounding", "then": then}),
        ("sample_gibbs", "- Z0 Z1", {"backend": "aer:shots"}),
        ("sample_gibbs", "- Z0 Z1", {"backend": "fake:manila", "method": "rejection"}),
        ("prepare_gibbs", PAIR, {}),
        ("prepare_gibbs", BONDS, {}),
        ("plan_gibbs", PAIR, {"method": "rejection"}),
    ]


def content(answer):
    if hasattr(answer, "parameter_values"):
        return answer.circuit.count_ops(), answer.parameter_values.tolist()
    return answer if isinstance(answer, dict) else (answer.bit_array, repr(answer))


def fork_after_calls():
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import random_unitary

    from qcftp_qiskit.circuits.lowering import lower

    start_library_threads()
    calls = every_kind_of_call()
    expected = [content(call(*each)) for each in calls]
    matrix = QuantumCircuit(7)
    matrix.unitary(random_unitary(2**7, seed=1), range(7))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert list(map(content, pool.starmap(call, calls))) == expected
        pool.apply(run_aer)
        assert set(pool.apply(lower, [matrix]).count_ops()) == {"rz", "sx", "cx"}
        alone = ("sample_gibbs", "- Z0 Z1", {"backend": "aer:shots"})
        with_workers = pool.apply(call, (*alone[:2], alone[2] | {"workers": 2}))
        assert content(with_workers) == expected[calls.index(alone)]
    fork_during_a_call()


def fork_during_a_call():
    inside, forked = threading.Event(), threading.Event()

    def wait(progress):
        inside.set()
        forked.wait()

    with ThreadPoolExecutor(1) as threads:
        threads.submit(call, "sample_gibbs", PAIR, {"callback": wait})
        inside.wait()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            forked.set()
            errors = []
            pool.apply_async(call, ("plan_gibbs", PAIR, {}), error_callback=errors.append).wait()
    assert "spawn" in str(errors[0])


def counts():
    return call("sample_gibbs", PAIR, {"method": "rejection"}).counts


def pools_before_the_first_call():
    start_library_threads()
    answers = []
    for method in multiprocessing.get_all_start_methods():
        with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
            answers.append(pool.submit(counts).result())
    assert all(each == answers[0] and sum(each.values()) == 20 for each in answers)


def first_calls_in_threads():
    together = threading.Barrier(4)

    def first_call(name):
        import qcftp_qiskit

        together.wait()
        getattr(qcftp_qiskit, name)
        if name == "sample_gibbs":
            # This loads IBM's client, as the other threads' first transpilation does.
            call("plan_gibbs", "- Z0", {"backend": "fake:manila"})
        return content(call("sample_gibbs", "ising size=4x4", {"method": "bounding"}))

    names = ["sample_gibbs", "lattice_model", "GibbsEnsemble", "load_hamiltonian"]
    with ThreadPoolExecutor(4) as threads:
        first, *others = threads.map(first_call, names)
    assert others == [first] * 3


if __name__ == "__main__":
    globals()[sys.argv[1]]()
