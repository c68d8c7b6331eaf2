"""Every kind of warning, with its title and what to do about it.

`docs/warnings.md` is made from this, by `python -m tests.present.warnings_page`.
"""

from typing import NamedTuple


class WarningKind(NamedTuple):
    """What all warnings with one `code` share. A warning's own message has the particulars."""

    code: str
    title: str
    meaning: str
    advice: str


GROUPS = {
    "About the stop": [
        WarningKind(
            "budget-exhausted",
            "Budget spent",
            "The budget of runs ended the study before it converged.",
            "Resume with a larger `stop.max_evaluations`.",
        ),
        WarningKind(
            "out-of-time",
            "Out of time",
            "`stop.max_seconds` ended the study before it converged.",
            "Resume with a larger `stop.max_seconds`.",
        ),
        WarningKind(
            "stopped-on-change",
            "Stopped on a small change",
            "`stop.change` ended it, which tests no interval.",
            "Read the interval.",
        ),
        WarningKind(
            "change-ignored",
            "stop.change is not used",
            "That rule is for one probability, and the study has design variables.",
            "Use `stop.tolerance` or `stop.cost_tolerance`.",
        ),
        WarningKind(
            "undecided",
            "No verdict",
            "A target has no verdict.",
            "Resume with a larger budget or a smaller tolerance, as the message says.",
        ),
        WarningKind(
            "no-feasible-design",
            "No feasible design",
            "No design was found that meets the targets.",
            "Read `nearest`, and widen the variables' ranges.",
        ),
    ],
    "About what the answer rests on": [
        WarningKind(
            "scatter-found",
            "The simulator scatters",
            "A repeated run gave another result. That scatter counts as real, and the result also "
            "gives Pf for numerical scatter if that differs.",
            "Resume with `scatter: real` or `scatter: numerical`.",
        ),
        WarningKind(
            "scatter-misfit",
            "The scatter's law does not fit",
            "The number of runs that failed is not what the fitted law gives. The interval is "
            "widened by their ratio, and no target is met.",
            "Look for a rare event inside the simulator, and make it an input. Or verify.",
        ),
        WarningKind(
            "unlikely-evidence",
            "The evidence is unlikely",
            "The model gives a piece of `given` a probability below 0.001.",
            "Check its value and its unit. If they are right, the inputs' distributions are not.",
        ),
        WarningKind(
            "hazard-cut-off",
            "The yearly rate is cut off",
            "Failures still come from beyond an end of the variable's range or the hazard's table.",
            "Widen both.",
        ),
        WarningKind(
            "values-untried",
            "Values untried",
            "The budget ended before each value of a list had a run. Their probability is in the "
            "interval's upper end.",
            "Resume with a larger `stop.max_evaluations`.",
        ),
        WarningKind(
            "field-unresolved",
            "A field is not resolved",
            "The part of a field that its modes leave out changes Pf. The upper end allows for it.",
            "Give the field more modes, in a new study.",
        ),
        WarningKind(
            "observations-set-aside",
            "Observations set aside",
            "An observation was run again, and gave another result. None of them is used.",
            "Check which simulator, mesh and units they are of.",
        ),
        WarningKind(
            "outlying-run",
            "One run disagrees",
            "One run disagrees wildly with all the others, as after a typing slip. It is still "
            "used, since it may be the first sign of another failure region.",
            "Check its result. Correct it, or repeat it.",
        ),
    ],
    "About the estimate": [
        WarningKind(
            "no-failure-seen",
            "No failure seen",
            "No run was on the failing side. The upper end includes all the mass beyond the runs,"
            " and for a flat output the largest gap between them. Such a study never converges, "
            "and runs to its budget.",
            "Check `failure`. Cancel once the bound is low enough.",
        ),
        WarningKind(
            "no-safe-run-seen",
            "No safe run seen",
            "Every run was on the failing side.",
            "Check the direction and the units of `failure`.",
        ),
        WarningKind(
            "mostly-failing",
            "Mostly failing",
            "The whole interval is above one half.",
            "Check the direction of `failure`.",
        ),
        WarningKind(
            "surrogate-misses",
            "The surrogate misses",
            "A third of the last 12 runs fell far outside their predictions. The interval is "
            "widened to match.",
            "Verify, or split a `min` or `max` into several comparisons.",
        ),
        WarningKind(
            "untraced-failure",
            "Untraced failure",
            "A run failed away from every boundary that runs have traced, as beyond a jump. The "
            "interval makes room for a larger region there, but may still fall short.",
            "Look at the failing runs, and give that mode its own comparison.",
        ),
        WarningKind(
            "noisy-margin",
            "Noisy margin",
            "Runs scatter about the surrogate, from noise or from kinks too fine to resolve. The "
            "scatter counts toward Pf.",
            "Tighten the solver's tolerances, or print more digits.",
        ),
        WarningKind(
            "pass-fail-output",
            "Pass or fail only",
            "The output tells only the side.",
            "Return a continuous margin, which needs far fewer runs.",
        ),
        WarningKind(
            "failed-runs",
            "Runs with no value",
            "Some runs gave no value, seemingly by chance.",
            "Read their logs.",
        ),
        WarningKind(
            "failed-region",
            "A region with no value",
            "Runs give no value in a region. The interval spans reading it as safe and as failing.",
            "Mend the simulator, or add `no_value` to the study.",
        ),
        WarningKind(
            "short-history",
            "Histories that end early",
            "Some runs' histories end before the others, and before their limit. They count as "
            "runs with no value.",
            "Say `no_value: failure` if they collapsed, or `no_value: safe` if they came to rest.",
        ),
        WarningKind(
            "not-over-time",
            "No Pf over time",
            "The study has a `time`, but `failure` reads no history, or can be undone later.",
            "Check `axes`, and compare a `max` or a `min` over time.",
        ),
        WarningKind(
            "ragged-collapse",
            "Ragged collapse",
            "Among the runs that mean failure, some give a value, as if at random. They count as "
            "they came out, and the study needs many more runs.",
            "Check whether those values are real: a solver may converge to a false equilibrium.",
        ),
        WarningKind(
            "uncalibrated-surrogate",
            "Uncalibrated surrogate",
            "The `isotropic` kernel, or a fixed `alpha` and `beta`, is in use.",
            "Use the default surrogate for a real decision.",
        ),
        WarningKind(
            "few-data",
            "Few data",
            "An input is fitted to so few data that the uncertainty of its parameters matters.",
            "Read `with_parameter_uncertainty`, or get more data.",
        ),
        WarningKind(
            "censored-data",
            "Data look censored",
            "An input's data look like run-outs or a limit of detection, but are fitted as exact.",
            "Mark those values with `censored`.",
        ),
    ],
    "About an answer": [
        WarningKind(
            "far-from-the-runs",
            "Far from the runs",
            "The question is about a place where few runs were made, or none.",
            "Run a study of that case, and `reuse` these runs.",
        ),
        WarningKind(
            "no-failure-region",
            "No failure region",
            "Sensitivity has no failure region to describe, since the surrogate has none.",
            "Read the study's own warnings.",
        ),
        WarningKind(
            "verification-disagrees",
            "True runs disagree",
            "The interval from true runs does not meet the surrogate's, so no verdict stands.",
            "Trust the true runs.",
        ),
        WarningKind(
            "verification-failed-runs",
            "Verification runs with no value",
            "Some runs of the verification gave no value. Its interval spans both readings of "
            "them.",
            "Read their logs.",
        ),
    ],
    "About a study that waits or is slow": [
        WarningKind(
            "waiting-for-slots",
            "Waiting for slots",
            "Other studies' runs hold every slot.",
            "Wait, or raise `execution.priority`.",
        ),
        WarningKind(
            "waiting-for-planner",
            "Waiting for a planner",
            "Other studies hold every planning process.",
            "Wait, or raise `execution.priority`.",
        ),
        WarningKind(
            "waiting-in-queue",
            "Waiting in the queue",
            "All of its jobs are pending. The message has Slurm's reasons.",
            "Wait, or choose another partition.",
        ),
        WarningKind(
            "unschedulable",
            "No node fits",
            "No node has what `execution` asks for. The message says what is missing.",
            "Ask for less, or add such a node.",
        ),
        WarningKind(
            "node-fault",
            "Faulty node",
            "A node cannot run anything: its disk is full, or its Limen differs.",
            "Mend the node. The study goes on by itself.",
        ),
        WarningKind(
            "outage",
            "Outage",
            "The solver is out. The message has the solver's own words.",
            "Mend the cause. The study goes on by itself.",
        ),
        WarningKind(
            "cluster-unavailable",
            "No cluster",
            "The driver cannot reach the cluster. The message has the reason.",
            "Bring the cluster back. The study goes on by itself.",
        ),
        WarningKind(
            "store-unavailable",
            "No store",
            "The database takes no writes, and the study shows as `paused`.",
            "Make room, or bring the database back.",
        ),
        WarningKind(
            "node-aside",
            "Node set aside",
            "A node is not used, because runs fail there.",
            "Mend that node.",
        ),
        WarningKind(
            "idle-slots",
            "Idle slots",
            "The only running study uses less than half of the slots.",
            "Raise the setting that the message names.",
        ),
    ],
}
WARNINGS = {kind.code: kind for kinds in GROUPS.values() for kind in kinds}


def title_of(code: str) -> str:
    """A warning's title. A later release may have stored a code that this one does not know."""
    return WARNINGS[code].title if code in WARNINGS else code
