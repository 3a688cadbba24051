"""Advice on readouts, sectors and spectral bounds."""

from tests.advice.case import NO_COVERING, Case, planning

PAIR = {"hamiltonian": "- Z0 Z1 - X0 - X1"}
HOPPING = {"hamiltonian": "X0 X1 + Y0 Y1 + 0.5 Z0", "particles": 1}
CLOSE = {"hamiltonian": "Z0 + 1e-5 X0 + 1e-5 X1"}
FIELDS = {"hamiltonian": " + ".join(f"Z{k}" for k in range(17)), "method": "rejection"}
FIELDS |= {"beta": 0.01}
WINDOWED = "qcftp_qiskit.planning.readouts.windowed"

CASES = [
    Case("terms that all commute", PAIR | {"readout": "terms"}, [{"readout": "auto"}]),
    Case("does not conserve the number", PAIR | {"particles": 1}, [{"particles": "all"}]),
    Case(
        "would leave the sector: measuring",
        HOPPING | {"hamiltonian": "X0 X1 + Y0 Y1", "readout": "terms"},
        [{"readout": "auto"}],
    ),
    Case(
        "Dense evolution would leave", HOPPING | {"evolution": "dense"}, [{"evolution": "trotter"}]
    ),
    Case("no sector and no phase", HOPPING | {"readout": "eigenbasis"}, [{"readout": "auto"}]),
    Case(
        "Dense evolution is limited",
        {"hamiltonian": "Z0 Z6 + X0", "beta": 0.1, "evolution": "dense"},
        [{"evolution": "trotter"}],
        call=planning,
    ),
    Case(
        "leave out part of the spectrum",
        PAIR | {"spectral_bounds": (-2, 2)},
        [{"spectral_bounds": (-2.4, 2.4)}, {"spectral_bounds": None}],
    ),
    Case(
        "are loose",
        PAIR | {"spectral_bounds": (-3, 1e5), "readout": "qpe"},
        [{"spectral_bounds": None}],
    ),
    Case("alone may reach 2e-11", PAIR | {"tolerance": 1e-12}, [{"tolerance": 1e-3}]),
    Case("It grows with β", PAIR | {"beta": 1e12}, [{"beta": 1}, {"tolerance": 0.1}]),
    Case(
        "too many phase qubits. Lower",
        PAIR | {"beta": 1e4, "readout": "qpe"},
        [{"beta": 1}, {"readout": "levels"}],
    ),
    Case("without a window", PAIR | {"beta": 1e4, "readout": "textbook"}, [{"readout": "auto"}]),
    Case("too close to tell apart", CLOSE | {"beta": 1e5}, [{"beta": 1}]),
    Case(
        "telling the levels apart",
        CLOSE | {"beta": 1e5, "readout": "levels"},
        [{"beta": 1, "readout": "qpe"}],
    ),
    Case(
        "misses part of the spectrum",
        PAIR | {"levels": [-2.2, -1, 1, 2.2], "tolerance": 0.05, "epsilon": 0.01},
        [{"epsilon": 0.05}, {"levels": [-2.236, -1, 1, 2.236]}],
    ),
    Case(
        "takes no phase qubits",
        {"hamiltonian": "Z0", "readout": "terms", "phase_qubits": 2},
        [{"phase_qubits": None}, {"readout": "auto"}],
    ),
    Case(
        "bounds are too far",
        PAIR | {"spectral_bounds": (-100, 3), "readout": "qpe"},
        [{"spectral_bounds": None}],
    ),
    Case(
        "Loosen tolerance",
        PAIR | {"spectral_bounds": (-2.3, 4), "tolerance": 1e-12},
        [{"tolerance": 1e-3}],
    ),
    Case(
        "To do without that, use readout='qpe'",
        PAIR | {"covering": "spectrum"},
        [{"readout": "qpe"} | NO_COVERING],
        limits={f"{WINDOWED}.MAX_PHASE_QUBITS": 2},
    ),
    Case(
        "To do without that, use channel='metropolis'",
        PAIR | {"channel": "davies-dense"},
        [{"channel": "metropolis", "readout": "auto"} | NO_COVERING],
        limits={f"{WINDOWED}.MAX_PHASE_QUBITS": 2},
    ),
    Case(
        "comes too close",
        PAIR | {"beta": 60, "readout": "qpe"},
        [{"beta": 0.2}],
        limits={f"{WINDOWED}.WindowedReadout.max_phase_qubits": 5},
    ),
    Case(
        "Trotter steps",
        PAIR | {"tolerance": 1e-8},
        [{"tolerance": 0.05}, {"beta": 1e-8}],
        limits={"qcftp_qiskit.planning.readouts.trotter._MAX_STEPS": 1},
    ),
    Case(
        "mostly from the readout",
        PAIR | {"phase_qubits": 2},
        [{"tolerance": 0.5}, {"phase_qubits": None}],
    ),
    Case(
        "mostly from the covering",
        {"hamiltonian": "Z0", "covering": "grid", "epsilon": 0.1},
        [{"tolerance": 0.2}, {"epsilon": 5e-4}],
    ),
    Case(
        "mostly from the rounding",
        {"hamiltonian": "Z0 + 0.1 Z1", "beta": 1e11, "tolerance": 1e-9},
        [{"tolerance": 0.01}, {"beta": 1}],
    ),
    Case(
        "Both `levels` and covering",
        {"hamiltonian": "Z0", "levels": [-1, 1], "covering": "spectrum"},
        [{"levels": None}, {"covering": None}],
    ),
    Case(
        "intervals overlap",
        {"hamiltonian": "Z0", "levels": [-1, 0.9999, 1], "epsilon": 1e-4},
        [{"epsilon": 1e-5}, {"levels": [-1, 1]}],
    ),
    Case(
        "over 4096 intervals",
        {"hamiltonian": "3 Z0", "covering": "grid"},
        [{"epsilon": 0.01, "tolerance": 0.02}, NO_COVERING],
    ),
    Case("Gershgorin", FIELDS | {"covering": "gershgorin"}, [{"covering": None}]),
    Case(
        "levels are not known",
        FIELDS | {"covering": "terms"},
        [
            {"covering": None, "levels": range(-17, 18, 2), "epsilon": 1e-4, "readout": "qpe"},
            {"covering": None, "channel": "metropolis", "readout": "auto"},
        ],
        planning,
    ),
    Case(
        "cannot be rounded",
        FIELDS | {"levels": range(-17, 18, 2)},
        [{"readout": "qpe"}, {"channel": "metropolis"} | NO_COVERING],
        planning,
    ),
]
