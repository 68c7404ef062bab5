"""The study file: what to learn, over which inputs, and when to stop."""

from ._goal import DEFAULT_GOAL
from ._inputs import read_changes
from ._model import Model
from ._reading import STUDY_KEYS, Study, place_of_key, read_study

__all__ = ["DEFAULT_GOAL", "STUDY_KEYS", "Model", "Study", "place_of_key", "read_changes", "read_study"]
