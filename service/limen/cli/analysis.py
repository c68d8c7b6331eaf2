"""Commands that get more out of a study's runs."""

from pathlib import Path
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
    where = [options.point(point, "POINT") for point in points]
    _answer("predict", {"points": where}, study_id, server, store, as_json)


@commands.command()
def sensitivity(
    study_id: options.StudyId,
    limit_state: options.LimitState = None,
    design: options.Design = None,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Show where the design fails, and which inputs matter."""
    arguments = {"limit_state": limit_state, "design": options.design(design)}
    _answer("sensitivity", arguments, study_id, server, store, as_json)


@commands.command()
def threshold(
    study_id: options.StudyId,
    limit_state: options.LimitState = None,
    design: options.Design = None,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Show Pf against the threshold, and the threshold that meets the target."""
    arguments = {"limit_state": limit_state, "design": options.design(design)}
    if _answer("threshold_curve", arguments, study_id, server, store, as_json) is None:
        raise typer.BadParameter(
            "needs a limit state that compares one smooth quantity with a number",
            param_hint="--limit-state",
        )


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
    scatter: Annotated[
        str | None, Option(metavar="real|numerical", help="What the scatter between runs is.")
    ] = None,
    given: options.Given = None,
    correlations: Annotated[
        list[str] | None,
        Option(
            "--correlation",
            metavar="ENTRY",
            help="Such as '{between: [a, b], family: gumbel, kendall: 0.5}'. "
            "These replace the study's.",
        ),
    ] = None,
    design: options.Design = None,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Estimate under another threshold, other distributions or `no_value`, or at a design."""
    if not (failure or distributions or no_value or design or scatter or given or correlations):
        raise typer.BadParameter(
            "give --failure, --input, --no-value, --scatter, --given, --correlation or --design"
        )
    arguments = {
        "failure": failure,
        "inputs": _named_values(distributions, "NAME=LAW", "--input") or None,
        "no_value": no_value,
        "scatter": scatter,
        "given": options.evidence(given),
        "correlations": correlations and [options.document(each) for each in correlations],
        "design": options.design(design),
    }
    _answer("what_if", arguments, study_id, server, store, as_json)


@commands.command()
def question(
    study_id: options.StudyId,
    name: Annotated[str, Argument(metavar="QUESTION", help="Such as design-map or diagnostics.")],
    arguments: Annotated[
        list[str] | None,
        Argument(metavar="[NAME=VALUE]...", help="Each value is written as in a study file."),
    ] = None,
    server: options.Server = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Ask any question of the API by its name."""
    _answer(name, _named_values(arguments, "NAME=VALUE", "NAME"), study_id, server, store, as_json)


def _answer(
    name: str,
    arguments: dict[str, Any],
    study_id: str,
    server: str | None,
    store: Path | None,
    as_json: bool,
) -> Any:
    """Print the answer, if there is one, and return it. One with no tables is printed as JSON."""
    from pydantic_core import to_json

    from limen.cli import display
    from limen.cli.connect import asking
    from limen.present import text
    from limen.questions import question_named

    asked = question_named(name)
    with asking(server, store, study_id) as study:
        answer = study.ask(name, **arguments)
        if answer is None:
            return None
        if not as_json:
            blocks = asked.blocks(answer, asked.read_request(arguments), study)
            if lines := text.answer_lines(blocks, asked.warnings(answer)):
                display.show(lines)
                return answer
    typer.echo(to_json(answer, indent=2).decode())
    return answer


def _named_values(words: list[str] | None, form: str, hint: str) -> dict[str, Any]:
    values = {}
    for word in words or []:
        name, sign, value = word.partition("=")
        if not sign:
            raise typer.BadParameter(f"{word!r}: write {form}", param_hint=hint)
        values[name.strip()] = options.document(value)
    return values
