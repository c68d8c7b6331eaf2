"""Which fields go together in a distribution."""

from limen.probability.fitting import FAMILIES
from limen.probability.parameters import COUNTS, PARAMETER_SETS, SPREADS, accepted_sets, builder
from limen.probability.quantiles import unknown_moments
from limen_syntax.documents import refusal
from limen_syntax.names import listing

_WITH_DATA = {"column", "censored", "fit"}
# Those that are not built from numbers alone: the fields that each needs, and its optional ones.
_OTHERS = {
    "discrete": ({"values"}, {"probabilities"}),
    "mixture": ({"components"}, set()),
    "scipy": ({"name"}, {"parameters"}),
    "auto": ({"data"}, _WITH_DATA),
}
DISTRIBUTIONS = (*PARAMETER_SETS, *COUNTS, *_OTHERS)
_ANYWHERE = {
    "distribution",
    "truncate",
    "unit",
    "description",
    "characteristic",
    "size",
    "correlation",
    "field",
    "seems_censored",
}


def check_set(distribution: str, ordered: list[str]) -> None:
    """Raise ValueError unless the distribution takes just these fields."""
    fields = set(ordered)
    if {"size", "field"} <= fields:
        raise ValueError("give size (for a vector) or field, not both")
    if "correlation" in fields and "size" not in fields:
        raise refusal("needs a size; between inputs, use the study's correlations", "correlation")
    given = fields - _ANYWHERE
    has = f"but has ({', '.join(name for name in ordered if name in given)})"
    if distribution in _OTHERS:
        needed, optional = _OTHERS[distribution]
        if not needed <= given <= needed | optional:
            takes = [*needed, *(f"[{name}]" for name in sorted(optional))]
            raise ValueError(f"{distribution} takes ({', '.join(takes)}), {has}")
    elif "data" in given:
        _check_fit(distribution, given - {"data", *_WITH_DATA})
    elif "quantiles" not in given:
        names = _one_spread(given)
        if names is None or builder(distribution, names) is None:
            bounded = {"lower", "upper"} & given and distribution in ("normal", "lognormal")
            hint = "; to bound it, write truncate: [low, high]" if bounded else ""
            raise ValueError(f"{distribution} takes {accepted_sets(distribution)}, {has}{hint}")


def check_quantiles(distribution: str, given: set[str], count: int) -> None:
    """Raise a validation error unless so many quantiles and the given parameters fix the rest."""
    names = _one_spread(given)
    if distribution in COUNTS or names is None or not unknown_moments(distribution, names, count):
        raise refusal(
            "give two, or one beside mean, std, variance or cov: they stand in for the mean and "
            f"the std, and {distribution} takes {accepted_sets(distribution)}",
            "quantiles",
        )


def _one_spread(given: set[str]) -> set[str] | None:
    names = {"std" if name in SPREADS else name for name in given}
    return names if len(names) == len(given) else None


def _check_fit(distribution: str, others: set[str]) -> None:
    if distribution not in FAMILIES:
        raise refusal(f"can be fitted by {listing(FAMILIES)} or auto, not {distribution}", "data")
    if distribution == "student-t" and others != {"degrees_of_freedom"}:
        raise ValueError("beside data, student-t takes degrees_of_freedom and nothing else")
    held = {"degrees_of_freedom"} if distribution == "student-t" else set()
    if extra := others - held - ({"location"} if FAMILIES[distribution].is_positive else set()):
        raise refusal("is fitted to the data; leave it out", min(extra))
