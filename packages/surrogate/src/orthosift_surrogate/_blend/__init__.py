"""The blend: every learner fits the rows, and out-of-fold errors weigh the fits."""

from ._blend import Blend
from ._blending import blend
from ._coarse import with_coarse
from ._components import Components
from ._folds import cross_validate
from ._line import Line
from ._links import Linked, link_for, with_links
from ._mixture import Candidate, Mixture
from ._race import LONG

__all__ = [
    "LONG",
    "Blend",
    "Candidate",
    "Components",
    "Line",
    "Linked",
    "Mixture",
    "blend",
    "cross_validate",
    "link_for",
    "with_coarse",
    "with_links",
]
