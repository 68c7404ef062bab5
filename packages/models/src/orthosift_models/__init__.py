"""Expensive black boxes: executors, a journal, external programs, UM-Bridge servers, and ask and tell."""

from ._ask_tell import AskTell, Batch
from ._black_box import BlackBox
from ._import import import_runs
from ._program import Program
from ._records import Records, read_journal
from ._results import Told
from ._umbridge import UMBridge

__all__ = ["AskTell", "Batch", "BlackBox", "Program", "Records", "Told", "UMBridge", "import_runs", "read_journal"]
