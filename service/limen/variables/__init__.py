"""Input distributions, and the map between them and independent standard normals."""

from limen.variables.marginal import Marginal
from limen.variables.space import InputSpace

__all__ = ["InputSpace", "Marginal"]
