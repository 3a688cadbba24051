"""IBM Quantum devices.

All modules but `ledger`, `packing`, `spending` and `first_format` need the extra ``[ibm]``.
"""
