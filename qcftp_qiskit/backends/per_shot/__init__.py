"""Simulation of a circuit that has a row of angles for each shot, with or without noise."""
