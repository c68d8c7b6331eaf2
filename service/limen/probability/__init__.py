"""Input distributions, and the map between them and independent standard normals."""

from limen.probability.marginal import Marginal
from limen.probability.space import InputSpace

__all__ = ["InputSpace", "Marginal"]
