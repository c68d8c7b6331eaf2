"""Input laws, and the map between them and independent standard normals."""

from limen.inference.laws.marginal import Marginal
from limen.inference.laws.space import InputSpace

__all__ = ["InputSpace", "Marginal"]
