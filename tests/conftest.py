"""Settings for every test."""

import gc
import os

# Tests run in two processes on two cores, where more threads only get in each other's way.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# By default a tenth of the time goes into scanning Qiskit's many long-lived objects.
gc.set_threshold(50_000, 20, 20)

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from qcftp_qiskit.cli import main  # noqa: E402
from tests.backends.guarded import sitecustomize as guard  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def loopback_only():
    """Fails a test that tried to reach another host, even if the refusal was swallowed."""
    yield
    refused = list(guard.refused)
    guard.refused.clear()
    assert not refused, f"The test tried to reach {refused}."


@pytest.fixture
def standin(tmp_path_factory, monkeypatch):
    """A stand-in for IBM's service, which the saved account of this test points to."""
    from tests.backends.standin import StandIn, point_to

    with StandIn(tmp_path_factory.mktemp("home")) as service:
        point_to(service.variables, monkeypatch)
        monkeypatch.setattr("qcftp_qiskit.backends.ibm.jobs.LISTING_LAG", 0.1)
        monkeypatch.setattr("qcftp_qiskit.backends.ibm.connection.PAUSES", (0.01,) * 3)
        yield service


@pytest.fixture
def qcftp(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, *capsys.readouterr()

    return run
