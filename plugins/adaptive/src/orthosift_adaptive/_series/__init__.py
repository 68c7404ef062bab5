"""The series learner: growth and selection of terms on one pool of samples."""

from ._learner import Series

__all__ = ["Series"]
