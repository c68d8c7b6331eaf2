"""What an answer rests on besides its surrogates: one file for each assumption."""

from limen.assumptions.check import Basis, Check
from limen.assumptions.data import DataSufficient
from limen.assumptions.fidelities import FidelitiesChecked
from limen.assumptions.field import FieldResolved
from limen.assumptions.observations import ObservationsAgree
from limen.assumptions.regions import RegionsSearched
from limen.assumptions.repeatable import Repeatable
from limen.assumptions.scatter import ScatterLaw
from limen.assumptions.values import ValuesCovered


def checks_of(basis: Basis) -> list[Check]:
    """The checks that apply to the study, in the order in which they get runs."""
    checks = (
        ObservationsAgree(basis),
        Repeatable(basis),
        ScatterLaw(basis),
        FieldResolved(basis),
        ValuesCovered(basis),
        RegionsSearched(basis),
        FidelitiesChecked(basis),
        DataSufficient(basis),
    )
    return [each for each in checks if each.applies]
