"""The benchmark's suites. Each runs its trials through a ledger and gives a Markdown table."""

from functools import partial

import numpy as np

from benchmarks.accuracy import afterwards, deceptive, hard, many, rough, trials
from benchmarks.accuracy.engineering import HELD_OUT, TUNED
from benchmarks.accuracy.plots import plot_criteria
from benchmarks.accuracy.problems import MODELS, OWN, PUBLIC, TWINS, load

# Initial points, batch size and total runs.
BUDGETS = {
    "four-branch": (10, 4, 62),
    "branin": (4, 1, 17),
    "beam": (14, 4, 40),
    "paper-beam": (64, 4, 164),
}
CURVES = {
    "four-branch": BUDGETS["four-branch"],
    "branin": BUDGETS["branin"],
    "rp53": (10, 4, 26),
    "oscillator": (12, 4, 40),
}
# The misclassified mass in the paper, which gives Branin only as plots.
PAPER = {"branin": None, "four-branch": 0.081, "paper-beam": 0.066}
# In batches of four, its planning alone would take five minutes a study.
MORRIS = {"batch": 32, "runs": 400}
# Seeds for each model, and what differs from the defaults.
SETTINGS = {
    "`tolerance: 0.3`": (4, {"tolerance": 0.3}),
    "32 slots": (3, {"batch": 32, "runs": 400}),
    "128 slots": (2, {"batch": 128, "runs": 640}),
}
WHAT_IF_PROBLEMS = ("four-branch", "oscillator", "truss", "rp14", "rp53")
KIND_COLUMNS = ["studies", "runs", "error", "interval holds", "converged", "converged, 10% off"]


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def median(records, key):
    return float(np.median([record[key] for record in records]))


def percent(share):
    return f"{share:.2%}" if share < 0.01 else f"{share:.1%}"


def count(records, key):
    return sum(record[key] for record in records)


def study_cells(records):
    cells = {
        "studies": len(records),
        "runs": f"{median(records, 'runs'):g}",
        "rounds": f"{median(records, 'rounds'):g}",
        "error": percent(median(records, "error")),
        "within 5%": sum(record["error"] <= 0.05 for record in records),
        "interval holds": count(records, "holds"),
        "half-width": percent(median(records, "half-width")),
        "converged": count(records, "converged"),
        "converged, 10% off": sum(each["converged"] and each["error"] > 0.1 for each in records),
        "planning, s": f"{median(records, 'seconds'):.1f}",
    }
    if "misclassified" in records[0]:
        cells["misclassified"] = percent(median(records, "misclassified"))
    return cells


def table_of(rows):
    """From a mapping of columns to cells for each row."""
    return table(list(rows[0]), [row.values() for row in rows]) if rows else ""


def _to_their_stop(ledger, names, seeds):
    found = {name: ledger.over_seeds(trials.default, name, seeds) for name in ledger.chosen(names)}
    rows = [
        {"problem": name, "inputs": load(name).space.dimension} | study_cells(records)
        for name, records in found.items()
    ]
    if everything := [record for records in found.values() for record in records]:
        rows.append({"problem": "**all**", "inputs": ""} | study_cells(everything))
    return table_of(rows)


def _with_settings(ledger, name, seeds, **settings):
    load(name).probability  # noqa: B018  (made once here, not in each worker)
    trial = partial(trials.with_settings, name, **settings)
    return ledger.records([partial(trial, seed) for seed in ledger.seeds(seeds)])


def engineering(ledger):
    found = {
        name: _with_settings(ledger, name, 10, **MORRIS if name == "morris" else {})
        for name in ledger.chosen(MODELS)
    }
    groups = {"**held out**": HELD_OUT, "**all**": MODELS}
    rows = [
        {"model": name, "inputs": load(name).space.dimension} | study_cells(records)
        for name, records in found.items()
    ]
    for title, names in groups.items():
        if records := [each for name in names for each in found.get(name, ())]:
            rows.append({"model": title, "inputs": ""} | study_cells(records))
    return table_of(rows)


def twins(ledger):
    rows, ratios = [], []
    for twin, name in ((each, TWINS[each]) for each in ledger.chosen(TWINS)):
        own = _with_settings(ledger, twin, 10 if name == "rp54" else 3)
        original = median(ledger.over_seeds(trials.default, name, 20), "runs")
        ratios.append(median(own, "runs") / original)
        cells = study_cells(own)
        rows.append([name, *(cells[each] for each in KIND_COLUMNS), f"{ratios[-1]:.2f}"])
    rows += [["**median**", *[""] * len(KIND_COLUMNS), f"{np.median(ratios):.2f}"]] * bool(rows)
    return table(["twin of", *KIND_COLUMNS, "runs over the original's"], rows)


def settings(ledger):
    names, rows = ledger.chosen(name for name in MODELS if name != "morris"), []
    for title, (seeds, own) in SETTINGS.items() if names else ():
        records = [each for name in names for each in _with_settings(ledger, name, seeds, **own)]
        usual = [each for name in names for each in _with_settings(ledger, name, seeds)]
        cells, ratio = study_cells(records), count(records, "runs") / count(usual, "runs")
        rows.append([title, cells["rounds"], *(cells[c] for c in KIND_COLUMNS), f"{ratio:.2f}"])
    return table(["setting", "rounds", *KIND_COLUMNS, "all runs over the default's"], rows)


def public(ledger):
    return _to_their_stop(ledger, PUBLIC, 20)


def harder(ledger):
    return _to_their_stop(ledger, OWN, 5)


def _by_kind(ledger, title, trial, kinds, count, first_seed=0):
    """For problems that come with their own truth."""
    seeds = [first_seed + each for each in ledger.seeds(count)]
    found = {
        kind: ledger.records([partial(trial, kind, seed) for seed in seeds])
        for kind in ledger.chosen(kinds)
    }
    if first_seed and found:
        found["**all**"] = [record for records in found.values() for record in records]
    cells = {kind: study_cells(records) for kind, records in found.items()}
    rows = [[kind, *(each[column] for column in KIND_COLUMNS)] for kind, each in cells.items()]
    return table([title, *KIND_COLUMNS], rows)


def hidden(ledger):
    kinds, first_seed = deceptive.KINDS, deceptive.FIRST_SEED
    return _by_kind(ledger, "second region", deceptive.trial, kinds, 30, first_seed)


def hard_margins(ledger):
    return _by_kind(ledger, "case", hard.trial, hard.CASES, 20)


def generated(ledger):
    return _by_kind(ledger, "kind", rough.trial, rough.KINDS, 50, rough.FIRST_SEED)


def many_inputs(ledger):
    return _by_kind(ledger, "problem", many.trial, many.CASES, 10)


def examples(ledger):
    cases = [
        ("beam", "beam", 10, {}),
        ("four-branch-system", "four-branch as four outputs", 20, {}),
        ("four-branch", "four-branch, a fifth of runs crash", 20, {"crashes": 0.2}),
    ]
    rows = [
        {"study": label} | study_cells(ledger.over_seeds(trials.default, name, seeds, **options))
        for name, label, seeds, options in cases
        if ledger.chosen([name])
    ]
    return table_of(rows)


def _at_budget(ledger, name, seeds, sizes, criterion="lsi", **options):
    sizes = dict(zip(("initial", "batch", "runs"), sizes, strict=True))
    return ledger.over_seeds(trials.budget, name, seeds, **sizes, criterion=criterion, **options)


def _accuracy_cells(records):
    return [
        len(records),
        percent(median(records, "misclassified")),
        percent(max(record["misclassified"] for record in records)),
        percent(median(records, "error")),
        count(records, "holds"),
    ]


ACCURACY_COLUMNS = ["studies", "misclassified", "worst", "error", "interval holds"]


def budgets(ledger):
    rows = []
    for name in ledger.chosen(BUDGETS):
        initial, batch, runs = BUDGETS[name]
        records = _at_budget(ledger, name, 10 if "beam" in name else 20, BUDGETS[name])
        rows.append([name, f"{runs} ({initial}, then by {batch})", *_accuracy_cells(records)])
    return table(["problem", "runs", *ACCURACY_COLUMNS], rows)


def paper(ledger):
    rows = []
    for name in ledger.chosen(PAPER):
        for criterion, seeds in (("lsi-spsa", 20), ("sur", 20 if name == "branin" else 5)):
            records = ledger.over_seeds(trials.published, name, seeds, criterion=criterion)
            reached = ""
            if reported := PAPER[name]:
                as_good = sum(record["misclassified"] <= reported for record in records)
                reached = f"{as_good} reach {percent(reported)}"
            rows.append([name, f"`{criterion}`", *_accuracy_cells(records), reached])
    return table(["example", "criterion", *ACCURACY_COLUMNS, "the paper's figure"], rows)


def criteria(ledger):
    names = "lsi", "lsi-joint", "sur", "u"
    found = {
        name: {each: _at_budget(ledger, name, 10, CURVES[name], each) for each in names}
        for name in ledger.chosen(CURVES)
    }
    if found:
        plot_criteria(found)
    rows = [
        [name, CURVES[name][2], *(percent(median(r, "misclassified")) for r in by.values())]
        for name, by in found.items()
    ]
    return table(["problem", "runs", *(f"`{each}`" for each in names)], rows)


def batches(ledger):
    rows, rounds = [], {}
    for batch in (1, 4, 8, 16) if ledger.chosen(["four-branch"]) else ():
        records = _at_budget(ledger, "four-branch", 20, (12, batch, 200), goal=0.02)
        rounds[batch] = median(records, "rounds")
        ratio = f"{rounds[batch] / rounds[1]:.2f}"
        later = f"{(rounds[batch] - 1) / (rounds[1] - 1):.2f}"
        rows.append([batch, f"{median(records, 'runs'):g}", f"{rounds[batch]:g}", ratio, later])
    return table(["batch", "runs", "rounds", "ratio", "ratio without the first round"], rows)


def openturns(ledger):
    return _beside_openturns(ledger, [*PUBLIC, "rackwitz-40"], 3)


def openturns_engineering(ledger):
    """Its reference samples would take a real solver too long, and Morris's 400 steps itself."""
    return _beside_openturns(ledger, [name for name in TUNED | HELD_OUT if name != "morris"], 1)


def _beside_openturns(ledger, names, seeds):
    rows, totals = [], np.zeros(2)
    for name in ledger.chosen(names):
        ours = ledger.over_seeds(trials.peer, name, seeds)
        theirs = [record["openturns"] for record in ours]
        seconds = np.array([count(records, "seconds") for records in (ours, theirs)])
        totals += seconds
        masses = [percent(median(records, "misclassified")) for records in (ours, theirs)]
        times = [f"{each / len(ours):.1f}" for each in seconds]
        ratio = f"{seconds[0] / seconds[1]:.3f}"
        rows.append([name, f"{median(ours, 'runs'):g}", *masses, *times, ratio])
    if rows:
        rows.append(["**sum**", "", "", "", *totals.round(), f"{totals[0] / totals[1]:.3f}"])
    header = ["problem", "runs", "Limen misclassified", "OpenTURNS misclassified"]
    return table([*header, "Limen, s", "OpenTURNS, s", "ratio of time"], rows)


def scaling(ledger):
    sizes, rows = (2, 10, 50, 100), []
    for runs in (50, 200, 500):
        records = ledger.records([partial(trials.scaling, runs, d) for d in sizes], isolated=True)
        cells = [
            f"{r['seconds']:.1f} s ({r['first']:.1f}), {r['megabytes']:.0f} MB" for r in records
        ]
        rows.append([runs, *cells])
    return table(["runs", *(f"{size} inputs" for size in sizes)], rows)


def what_if(ledger):
    rows, labels = [], []
    for name in ledger.chosen(WHAT_IF_PROBLEMS):
        records = ledger.over_seeds(afterwards.what_if, name, 10)
        labels = list(records[0])
        answers = [[record[label] for record in records] for label in labels]
        cells = [
            f"{count(a, 'holds')} of {len(a)}; {median(a, 'error'):.1%}; "
            f"{median(a, 'half-width'):.0%}"
            for a in answers
        ]
        rows.append([name, *cells])
    return table(["problem", *labels], rows)


def verification(ledger):
    rows = []
    for shift in (0.0, 0.3, -0.3) if ledger.chosen(["four-branch"]) else ():
        records = ledger.over_seeds(afterwards.verification, "four-branch", 200, shift=shift)
        ratios = np.array([record["ratio"] for record in records])
        mean = f"{ratios.mean():.3f} ± {ratios.std() / np.sqrt(len(ratios)):.3f}"
        holds = f"{count(records, 'holds')} of {len(records)}"
        disagrees = len(records) - count(records, "agrees")
        surrogate = f"{records[0]['surrogate']:.2f}"
        rows.append([f"{shift:+g}", surrogate, mean, f"{ratios.std():.1%}", holds, disagrees])
    header = ["shift", "surrogate / truth", "verified / truth", "coefficient of variation"]
    return table([*header, "interval holds", "says it disagrees"], rows)


SUITES = {
    suite.__name__.replace("_", "-"): suite
    for suite in (
        engineering,
        twins,
        settings,
        public,
        harder,
        hard_margins,
        generated,
        hidden,
        many_inputs,
        examples,
        budgets,
        criteria,
        paper,
        batches,
        openturns,
        openturns_engineering,
        scaling,
        what_if,
        verification,
    )
}
