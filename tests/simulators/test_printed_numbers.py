"""A number is read whole and right, or refused with the field to set."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limen_simulators.command.outputs import read_output
from limen_simulators.command.sources import sources_of
from limen_simulators.specs import OutputSpec

DIGITS = r"g = ([-+.\deE]+)"
PATTERNS = [
    DIGITS,
    r"g = (\S+)",
    r"g = *([\d.]+)",
    r"g = (-?\d+)",
    r"g\D+([\d.,]+)",
    r"g.*(\d+)",
    r"(\d+)\S* end",
    r"g.*?([\d.]+)\S* end",
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")

    def read(text, encoding="utf-8", **fields):
        (folder / "out").write_bytes(text.encode(encoding))
        return read_output(OutputSpec(file="out", **fields), folder)

    return read


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize(
    ("text", "field", "value"),
    [
        ("312,75", {"decimal": "comma"}, 312.75),
        ("3,1275E+02", {"decimal": "comma"}, 312.75),
        ("-1.312,75", {"decimal": "comma"}, -1312.75),
        ("4.7u", {"suffixes": "spice"}, 4.7e-6),
        ("2.2meg", {"suffixes": "spice"}, 2.2e6),
        ("300K", {"suffixes": "none"}, 300),
    ],
)
def test_an_unclear_number_is_refused_until_a_field_explains_it(read, pattern, text, field, value):
    assert read(f"g = {text} end\n", pattern=pattern, **field) == value
    with pytest.raises(ValueError, match="set {}: {}".format(*next(iter(field.items())))):
        read(f"g = {text} end\n", pattern=pattern)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("suffixes", [None, "spice"])
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5mm", 5),
        ("12.5MPa", 12.5),
        ("2.3+2", 230),
        ("-1.5-3", -0.0015),
        ("1'312.75", 1312.75),
        ("1.5x10^3", 1500),
        ("−2.5", -2.5),
    ],
)
def test_a_clear_number_needs_no_field(read, pattern, suffixes, text, value):
    assert read(f"g = 7 end\ng = {text} end\n", pattern=pattern, suffixes=suffixes) == value


@pytest.mark.parametrize("pattern", PATTERNS[:6])
@pytest.mark.parametrize("text", ["Infinity", "-inf", "-1.#INF", "1e999"])
def test_a_printed_infinity_is_a_value(read, pattern, text):
    expected = -math.inf if text.startswith("-") else math.inf
    assert read(f"g = 7\ng = {text}\n", pattern=pattern) == expected


def test_thousands_are_read_only_where_they_cannot_be_two_numbers(read):
    assert read("g = 1,312.75", pattern=r"g = (\S+)") == 1312.75
    assert read("g = 1,312", pattern=r"g = (\S+)", decimal="point") == 1312
    for pattern in (DIGITS, r"([\d.]+)$"):
        with pytest.raises(ValueError, match="write the comma in the pattern"):
            read("g = 1,312.75", pattern=pattern)


@pytest.mark.parametrize(
    ("text", "pattern", "value"),
    [
        ("1,312.75", r"^\d+,(\S+)", 312.75),
        ("12,75", r"^(\d+),", 12),
        ("1,2,3,4", r"^(?:[^,]*,){2}([^,]*)", 3),
        ("g = 12, h = 3", r"g = ([\d.]+)", 12),
        ("g = 300K", r"g = ([\d.]+)K", 300),
        ("g = 1500N", r"g = ([\d.]+)", 1500),
    ],
)
def test_a_pattern_that_spells_what_follows_is_believed(read, text, pattern, value):
    assert read(text, pattern=pattern) == value


def test_a_label_in_windows_1252_matches(read):
    assert read("T [°C] : 81.5\r\n", "cp1252", pattern=r"\[°C\] : (\S+)") == 81.5


def _spice(value):
    power = 3 * math.floor(math.log10(abs(value)) / 3)
    digits = f"{value / 10.0**power:.4f}"
    suffix = {-9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "meg"}[power]
    return digits + suffix, float(f"{digits}e{power}")


def _style(form, change=lambda text: text):
    return lambda x: (change(format(x, form)), float(format(x, form.replace(",", ""))))


SWAPPED = str.maketrans(",.", ".,")
STYLES = [
    (_style(".6e"), {}),
    (_style(".4f"), {}),
    (_style(".5E", lambda text: text.replace("E", "D")), {}),
    (_style(".3e", lambda text: text.replace("e+0", "+").replace("e-0", "-")), {}),
    (_style(",.2f"), {"decimal": "point"}),
    (_style(".4f", lambda text: text.translate(SWAPPED)), {"decimal": "comma"}),
    (_style(".4E", lambda text: text.translate(SWAPPED)), {"decimal": "comma"}),
    (_style(",.2f", lambda text: text.translate(SWAPPED)), {"decimal": "comma"}),
    (_spice, {"suffixes": "spice"}),
]


@pytest.mark.slow
@settings(max_examples=1500, derandomize=True, deadline=None, database=None)
@given(
    size=st.floats(1.1e-9, 9e8),
    sign=st.sampled_from([1, -1]),
    style=st.sampled_from(STYLES),
    pattern=st.sampled_from(PATTERNS),
    is_told=st.booleans(),
)
def test_no_style_and_no_pattern_gives_a_wrong_number(read, size, sign, style, pattern, is_told):
    (text, value), fields = style[0](sign * size), style[1] if is_told else {}
    try:
        assert read(f"g = 7 end\ng = {text} end\n", pattern=pattern, **fields) == value
    except ValueError as error:
        assert fields != style[1] or fields == {"decimal": "point"}
        assert "decimal" in str(error) or "suffixes" in str(error)


ROWS = [(0.0, 0.0), (1.5, -0.42), (10.0, 0.25)]


@pytest.mark.parametrize("column", [2, "disp"])
@pytest.mark.parametrize(
    ("head", "row", "foot"),
    [
        ("time disp", "{} {}", ""),
        ("Run 3 of 10\n\n# time  disp", " {:.3E}{: .3E}", "Elapsed 12.5 seconds"),
        ("% Time [s]   Disp [mm]\n-----", "{}\t{}", "Total 99"),
        ("time,disp\ns,mm", "{},{},", ""),
        ('"time";"disp"', '"{}";"{}"', ""),
        ("| time | disp |\n|---|---|", "| {} | {} |", ""),
        ("time disp", "{} {}\nstep 4 has converged", "time disp\n11.0 0.25"),
    ],
)
def test_a_column_of_a_table(read, column, head, row, foot):
    text = "\n".join([head, *(row.format(*cells) for cells in ROWS), foot])
    assert read(text, column=column, reduce="max-abs") == 0.42
    assert read(text, column=column) == 0.25


@pytest.mark.parametrize("text", ["0,5 1,25\n1,5 2,75", "0,5;1,25\n1,5;2,75", "1,25\n2,75"])
def test_a_table_with_decimal_commas(read, text):
    column = text.count(",") // 2
    assert read(text, column=column, decimal="comma") == 2.75
    with pytest.raises(ValueError, match="decimal: comma"):
        read(text, column=column)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("t u\n1 2\n2 3\n3", "u", "line 4 of out lacks a cell"),
        ("t,u\n1,2.5\n2,error\n3,4.5", "u", "line 3 of out lacks a cell"),
        ("t u\n1 2\n2 ****", 2, "overflowed"),
        ("time disp\n1 2", "dips", "did you mean disp"),
        ("1 2\n3 4", 3, "no row with a number in column 3"),
        ("t u\n1 2\nmode f\n1 50", "u", "another table"),
    ],
)
def test_a_column_that_is_not_all_there_is_refused(read, text, column, message):
    with pytest.raises(ValueError, match=message):
        read(text, column=column)


@pytest.mark.parametrize(("text", "is_noted"), [("0 1\n9 2\n", True), ("1\n2\n", False)])
def test_a_reduction_over_a_whole_table_is_noted(tmp_path, text, is_noted):
    (tmp_path / "out").write_text(text)
    notes = "".join(
        sources_of({"peak": OutputSpec(file="out", reduce="max-abs")}, tmp_path).warnings
    )
    assert ("give it a column" in notes) == is_noted
