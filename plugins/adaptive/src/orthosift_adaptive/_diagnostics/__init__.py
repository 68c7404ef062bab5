"""Diagnostics: what is wrong with the rows, and what a large error comes from. They return findings, and never warn."""

from ._large_error import error_cause, large_error_finding
from ._rows import row_findings

__all__ = ["error_cause", "large_error_finding", "row_findings"]
