"""The functions that start a run. Each checks its arguments once, and hands the work on."""
