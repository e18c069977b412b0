"""Rarefy against exact solutions, measurements and other solvers."""
