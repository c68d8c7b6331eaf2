"""What is allowed in a study, but is more likely a slip that would give a wrong result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from limen.probability.discrete import Discrete
from limen.probability.inputs import Choice, Field, Scalar
from limen.review.budget import about_budget
from limen.study.distribution import Law
from limen.study.study import Study
from limen_simulators.bundle import Bundle
from limen_simulators.command.review import template_warnings

_TAIL = 0.001
# A template's format must tell this many values apart across an input's range.
_LEVELS = 50
# Few real quantities scatter this much, and most percentages are above it.
_SUSPICIOUS_COV = 2
# Losing this share of a field's variance where it fails lowers a Pf of 1e-3 by a quarter.
_MOST_LEFT_OUT = 0.05


def medians(study: Study) -> dict[str, Any]:
    """The inputs' medians in the study's order, at the allowed design nearest the middle."""
    design = {}
    if designs := study.design_space():
        z = np.vstack(
            [np.full(len(designs.variables), 0.5), designs.allowed_sample(np.random.default_rng(0))]
        )
        z = z[designs.is_allowed(z)]
        design = designs.design(z[np.abs(z - 0.5).sum(axis=1).argmin()])
    point = study.input_space_at(design).medians()
    return {name: point[name] for name in study.arguments}


def likely_slips(study: Study, bundle: Bundle | None) -> list[str]:
    """Found without a run. There is no `bundle` if the simulator's files are on a server."""
    inputs = study.input_space().inputs
    slips = slips_of_inputs(study.inputs, inputs)
    slips += about_budget(
        study.inputs, inputs, study.stop.max_evaluations, len(study.observed_runs())
    )
    if bundle is None:
        return slips
    trials = {name: _trial_values(each) for name, each in inputs.items() if each.columns}
    formulas = [
        f for d in study.inputs.values() if isinstance(d, Law) for f in d.formulas().values()
    ]
    used = study.needed_names().union(*(formula.names for formula in formulas))
    return slips + template_warnings(bundle, medians(study), trials, used)


def slips_of_inputs(stated: Mapping[str, Law | float], built: Mapping[str, Scalar]) -> list[str]:
    """Those that the inputs alone show. `built` are the random ones, from their distribution."""
    slips = []
    for name, law in stated.items():
        if not isinstance(law, Law):
            continue
        if isinstance(cov := law.cov, float) and cov >= _SUSPICIOUS_COV:
            slips.append(
                f"the cov of {name} is {cov:g}, which is {cov:.0%}; "
                f"for {cov:g}%, write {cov / 100:g}"
            )
        if signs := law.signs_of_censoring():
            slips.append(f"in the data of {name}, {signs}")
        if isinstance(field := built.get(name), Field) and field.left_out_share > _MOST_LEFT_OUT:
            slips.append(
                f"the {len(field.columns)} modes of {name} leave out up to "
                f"{field.left_out_share:.0%} of its variance at a point; if failure starts at a "
                "weak spot, give the field more modes"
            )
    return slips


def _trial_values(each: Scalar) -> list[Any]:
    if isinstance(each, Choice):
        return each.values
    ends = each.marginal.from_standard(ndtri([_TAIL, 1 - _TAIL]))
    values = np.linspace(ends[0], ends[1], _LEVELS)
    if isinstance(each.marginal, Discrete):
        values = each.marginal.from_standard(each.marginal.to_standard(values))
    return [each.tidy(np.full(each.size or (), value)) for value in np.unique(values)]
