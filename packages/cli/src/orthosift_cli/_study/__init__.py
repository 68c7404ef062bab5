"""The study file: what to learn, over which inputs, and when to stop."""

from ._model import Model
from ._options import Options
from ._reading import Study, read_study

__all__ = ["Model", "Options", "Study", "read_study"]
