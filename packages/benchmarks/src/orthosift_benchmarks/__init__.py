"""Standard asv workloads for plugins. ``python -m orthosift_benchmarks`` measures them over a repository's commits."""

from ._standard import BasisWorkload, LearnerWorkload, MethodWorkload, StrategyWorkload
from ._workload import Workload

__all__ = ["BasisWorkload", "LearnerWorkload", "MethodWorkload", "StrategyWorkload", "Workload"]
