"""Minimally entangled typical thermal states: a label drawn exactly, then one short circuit."""
