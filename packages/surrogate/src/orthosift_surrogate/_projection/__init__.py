"""The projection: the blend becomes one series, in closed form where a fit has one, and by sampling where not."""

from ._points import Points, design_points, table_points
from ._project import project

__all__ = ["Points", "design_points", "project", "table_points"]
