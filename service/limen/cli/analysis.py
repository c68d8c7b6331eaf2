"""Commands that get more out of a study's runs."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

from limen.cli import options
from limen.cli.studies import connected

commands = typer.Typer()


@commands.command()
def export(
    study_id: options.StudyId,
    output: options.Output = None,
    server: options.Server = None,
    store: options.Store = None,
    curve: Annotated[bool, Option("--curve", help="Write its curve, not its runs.")] = False,
) -> None:
    """Write a study's runs as CSV."""
    from limen.cli import display

    with connected(server, store, study_id) as connection:
        client = connection.client
        display.write((client.export_curve if curve else client.export)(study_id), output)


@commands.command()
def report(
    study_id: options.StudyId,
    output: options.Output = None,
    server: options.Server = None,
    store: options.Store = None,
) -> None:
    """Write a study's report as one HTML file."""
    from limen.cli import display

    with connected(server, store, study_id) as connection:
        display.write(connection.client.report(study_id), output)


@commands.command()
def predict(
    study_id: options.StudyId,
    points: Annotated[
        list[str], Argument(metavar="POINT...", help="Each as NAME=VALUE,NAME=VALUE,...")
    ],
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Show the surrogate's margin at some points."""
    from limen.cli import display
    from limen.cli.connect import asking
    from limen.results.documents import Predictions

    where = [options.assignments(point.split(","), "POINT") for point in points]
    with asking(server, store, study_id) as questions:
        items = questions.predict(study_id, where)
    rows = [
        (*map(display.number, (item.margin, item.std, item.failure_probability)), point)
        for item, point in zip(items, points, strict=True)
    ]
    lines = display.table([("MARGIN", "STD", "P(FAILURE)", "POINT"), *rows])
    display.show_document(Predictions(items=items), lines, as_json)


@commands.command()
def sensitivity(
    study_id: options.StudyId,
    limit_state: options.LimitState = None,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Show where the design fails, and which inputs matter."""
    from limen.cli import display
    from limen.cli.connect import asking

    with asking(server, store, study_id) as questions:
        answer = questions.sensitivity(study_id, limit_state)
    display.show_document(answer, display.sensitivity_lines(answer), as_json)


@commands.command()
def threshold(
    study_id: options.StudyId,
    limit_state: options.LimitState = None,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Show Pf against the threshold, and the threshold that meets the target."""
    from limen.cli import display
    from limen.cli.connect import asking

    with asking(server, store, study_id) as questions:
        curve = questions.threshold_curve(study_id, limit_state)
    if curve is None:
        raise typer.BadParameter(
            "needs a limit state that compares one smooth quantity with a number",
            param_hint="--limit-state",
        )
    display.show_document(curve, display.threshold_lines(curve), as_json)


@commands.command("what-if")
def what_if(
    study_id: options.StudyId,
    failure: Annotated[str | None, Option(help="Another criterion, such as 'g < 0.3'.")] = None,
    distributions: Annotated[
        list[str] | None,
        Option(
            "--input",
            metavar="NAME=LAW",
            help="Another distribution, such as 'x={distribution: normal, mean: 0, std: 1.2}'.",
        ),
    ] = None,
    no_value: options.NoValue = None,
    design: Annotated[
        str | None, Option(metavar="NAME=VALUE,...", help="Values of the design variables.")
    ] = None,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Estimate under another threshold, other distributions or `no_value`, or at a design."""
    from limen.cli import display
    from limen.cli.connect import asking

    if not (failure or distributions or no_value or design):
        raise typer.BadParameter("give --failure, --input, --no-value or --design")
    inputs = dict(map(_named_distribution, distributions or []))
    chosen = options.assignments(design.split(","), "--design") if design else None
    with asking(server, store, study_id) as questions:
        answer = questions.what_if(study_id, failure, inputs or None, no_value, chosen)
    display.show_document(answer, display.what_if_lines(answer), as_json)


def _named_distribution(word: str) -> tuple[str, Any]:
    name, sign, distribution = word.partition("=")
    if not sign:
        raise typer.BadParameter(f"{word!r}: write NAME=LAW", param_hint="--input")
    return name.strip(), options.document(distribution)
