"""The age-structured model of Appendix B."""

from clyde.models.age_structured.equations import gamma_selectivity
from clyde.models.age_structured.model import AgeStructured

__all__ = ["AgeStructured", "gamma_selectivity"]
