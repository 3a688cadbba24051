"""Short Clifford circuits for a joint eigenstate of commuting Pauli strings, and its frames."""
