"""Paying for values of f: counting and checking them, and reporting on the run."""
