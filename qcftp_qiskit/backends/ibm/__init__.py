"""IBM Quantum devices.

All modules but `history`, `packing`, `spending` and `first_format` need the extra ``[ibm]``.
"""
