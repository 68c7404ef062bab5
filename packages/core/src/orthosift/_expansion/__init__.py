"""The result of a run: a series, its statistics, the record of the run, and its file."""
