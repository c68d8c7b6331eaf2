"""Listings of several tables, in solvers' styles: each number is read right, or refused."""

import random

import pytest

from limen_simulators.command.outputs import read_output
from limen_simulators.command.sources import sources_of
from limen_simulators.specs import OutputSpec

SWMM = """\
  **************************        Volume        Volume
  Flow Routing Continuity        acre-feet      10^6 gal
  **************************     ---------     ---------
  Wet Weather Inflow .......         6.329         2.062
  Flooding Loss ............         0.412         0.134

  **************************           TSS          Lead
  Quality Routing Continuity           lbs           lbs
  **************************    ----------    ----------
  Wet Weather Inflow .......       431.202         0.086
  Flooding Loss ............        27.950         0.006
"""
LOSS = r"Flooding Loss \.+\s+(\S+)"
DISPLACEMENTS = "D I S P L A C E M E N T   V E C T O R"
FORCES = "F O R C E S   O F   S I N G L E - P O I N T   C O N S T R A I N T"
ANSYS = """\
    NODE       UX           UY           UZ
       1  0.11000E-004 0.22000E-002  0.0000
       2  0.85914E-004-0.41000E-002  0.0000

 MAXIMUM ABSOLUTE VALUES
 NODE          2            2            0
 VALUE    0.85914E-004-0.41000E-002  0.0000
"""


def nastran(title, rows, page=1):
    head = (
        f"1    BRACKET{'MAY   1, 2020':>60}  NASTRAN  5/ 1/20   PAGE {page:5}\n     STATIC\n"
        f"0{'SUBCASE 1':>100}\n \n{title:^110}\n \n"
        "      POINT ID.   TYPE          T1             T2             T3\n"
    )
    return head + "".join(
        f"{name:>14}      G   {''.join(f'{x:15.6E}' for x in values)}\n" for name, values in rows
    )


def dyna(kind, rows, step=1):
    titles = "".join(f"{axis}-{kind:10}" for axis in "xyz")
    return (
        f"\n\n n o d a l   p r i n t   o u t   f o r   t i m e  s t e p{step:8}"
        f"      ( at time {step / 1000:.7E} )\n\n nodal point  {titles}\n"
    ) + "".join(f"{name:>9} {''.join(f'{x:11.4E}' for x in values)}\n" for name, values in rows)


def epanet(kind, rows, hour=0):
    names, units = {
        "Node": (("Demand", "Head", "Pressure"), ("gpm", "ft", "psi")),
        "Link": (("Flow", "Velocity", "Headloss"), ("gpm", "fps", "/1000ft")),
    }[kind]
    rule = "  " + "-" * 46
    lines = ["  ", f"  {kind} Results at {hour}:00 Hrs:", rule]
    lines += [f"  {a:15}{''.join(f'{x:>10}' for x in b)}" for a, b in (("", names), (kind, units))]
    lines.append(rule)
    for name, values in rows:
        remark = {"Node": "  Reservoir", "Link": "  Pump"}[kind] if name in (9, "River") else ""
        lines.append(f"  {name!s:15}{''.join(f'{x:10.2f}' for x in values)}{remark}")
    return "\n".join(lines) + "\n"


def calculix(kind, rows, step=1):
    head = f"\n {kind} (vx,vy,vz) for set TIP and time  {step:.7E}\n\n"
    return head + "".join(f"{name:>10}{''.join(f'{x:14.6E}' for x in xs)}\n" for name, xs in rows)


F06 = (
    nastran(DISPLACEMENTS, [(1, (0, 0, 0)), (2, (0, 0, -0.5))])
    + nastran(DISPLACEMENTS, [(3, (0.1, 0, -1.25))], page=2)
    + nastran(FORCES, [(1, (0, 0, 9000))], page=3)
    + "1                    * * * END OF JOB * * *\n"
)
NODOUT = "".join(
    dyna("disp", [(7, (0, -step, 0)), (8, (0.5, -2 * step, 0))], step)
    + dyna("rot", [(7, (0, 99, 0)), (8, (0, 99, 0))], step)
    for step in (1, 2)
)
NODES = [
    (9, (-1866, 800, 0)),
    (10, (0, 1004, 127.5)),
    ("J-5", (150, 985, 18.5)),
    (12, (9, 970, 117)),
]
REPORT = epanet("Node", NODES) + epanet("Link", [(10, (1866, 2.3, 999)), (9, (1866, 0, -204))])
DAT = calculix("displacements", [(33, (0, -4, 0))]) + calculix("forces", [(1, (0, 2000, 0))])
FOAM = (
    "# Forces\n# Time\tforces(pressure viscous)\n"
    "99\t((-3.4e+00 4.3e+01 2.0e+00) (1 2 3))\n100 ((-3.5e+00 4.4e+01 2.0e+00) (4 5 6))\n"
)
ALL = {"reduce": "all"}
FLUENT = """\
"drag-rfile"
"Time Step" "drag etc.."
("Time Step" "drag" "flow-time")
1 0.7 0.01
2 0.6 0.02
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("run")


@pytest.fixture(scope="module")
def read(folder):
    def read(text, **fields):
        (folder / "out").write_text(text)
        return read_output(OutputSpec(file="out", **fields), folder)

    return read


def named(value):
    return " ".join(map(str, value.values())) if isinstance(value, dict) else str(value)[:12]


@pytest.mark.parametrize(
    ("text", "fields", "value"),
    [
        (SWMM, {"pattern": LOSS, "after": "Flow Routing", "before": "Quality Routing"}, 0.412),
        (SWMM, {"pattern": LOSS, "before": "quality  routing"}, 0.412),
        (SWMM, {"pattern": LOSS, "after": "Quality Routing", "reduce": "min"}, 27.95),
        (SWMM, {"column": 3, "row": "Flooding Loss", "before": "Quality"}, 0.134),
        (
            "a g=1; b g=2; a g=3; b g=4",
            {"pattern": r"g=(\d)", "after": "a", "before": ";", "reduce": "sum"},
            4,
        ),
        (
            F06,
            {"column": "T3", "after": "D I S P L", "before": "F O R C E S", "reduce": "sum"},
            -1.75,
        ),
        (F06, {"column": "T3", "after": DISPLACEMENTS, "reduce": "max-abs"}, 1.25),
        (F06, {"column": 5, "after": DISPLACEMENTS, "reduce": "max-abs"}, 1.25),
        (F06, {"column": "T3", "before": "F O R C E S", "row": 2}, -0.5),
        (F06, {"column": "T3", "after": "F O R C E S"}, 9000),
        (F06, {"pattern": r"^\s+1\s+G\s+\S+\s+\S+\s+(\S+)", "before": "F O R C E S"}, 0),
        (NODOUT, {"column": "y-disp", "reduce": "sum"}, -9),
        (NODOUT, {"column": "y-disp", "row": 7}, -2),
        (NODOUT, {"column": "y-rot", "reduce": "min"}, 99),
        (NODOUT, {"column": 3, "after": "x-disp", "before": "x-rot", "reduce": "sum"}, -9),
        (FOAM, {"column": 3, "reduce": "sum"}, 87),
        (FOAM, {"column": 7, "row": "1e2"}, 6),
        (
            "# Time \t(total_x total_y)\t(porous_x porous_y)\n1\t(2 3)\t(4 5)\n",
            {"column": "porous_x"},
            4,
        ),
        (FLUENT, {"column": "drag"}, 0.6),
        (FLUENT, {"column": "Time Step"}, 2),
        (REPORT, {"column": "Pressure", "reduce": "sum"}, 263),
        (REPORT, {"column": "Pressure", "row": "J-5"}, 18.5),
        (REPORT, {"column": "Head", "row": 9}, 800),
        (REPORT, {"column": "Flow", "reduce": "sum"}, 3732),
        (REPORT, {"column": 4, "after": "Node Results", "before": "Link", "reduce": "sum"}, 263),
        ("Node  Head\n10  5.0\n9  8.0  Reservoir\n", {"column": "Head", "reduce": "max"}, 8),
        (ANSYS, {"column": "UY", "row": 2}, -0.0041),
        (ANSYS, {"column": "UY", "reduce": "max"}, 0.0022),
        (ANSYS, {"pattern": r"^\s+2\s+0\.\d+E-\d+\s*(\S+)"}, -0.0041),
        (ANSYS, {"pattern": r"^\s+1\s+\S+\s+(\S+)"}, 0.0022),
        (DAT, {"column": 3, "after": "displacements", "reduce": "max-abs"}, 4),
        ("Time,Inflow,Inflow\n1,2,3\n", {"column": 3}, 3),
        ("t,u,v\n#N/A,5,0\n2,1,0\n3,2,0\n", {"column": "u", "reduce": "sum"}, 8),
        (
            "it  res\n1  0.5\n\nreversed flow in 3 faces\n\nit  res\n2  0.1\n",
            {"column": "res"},
            0.1,
        ),
    ],
    ids=named,
)
def test_a_listing_is_read(read, text, fields, value):
    assert read(text, **fields) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "fields", "array"),
    [
        (SWMM, {"pattern": LOSS}, [0.412, 27.95]),
        ("1 nan -inf", {}, [1, None, -float("inf")]),
        (FLUENT, {"column": "drag", "labels": "flow-time"}, {"0.01": 0.7, "0.02": 0.6}),
        (
            F06,
            {"column": "T3", "labels": "POINT ID.", "after": DISPLACEMENTS},
            {"1": 0, "2": -0.5, "3": -1.25},
        ),
        (
            REPORT,
            {"column": "Pressure", "labels": "Node"},
            {"9": 0, "10": 127.5, "J-5": 18.5, "12": 117},
        ),
        (
            NODOUT,
            {"column": "y-disp", "labels": 1},
            {"0": {"7": -1, "8": -2}, "1": {"7": -2, "8": -4}},
        ),
        ("      u    v\n  a   1    2\n", {"column": "v", "labels": "u"}, {"1": 2}),
        ('{"a": {"b": {"top": 1, "foot": null}}}', {"key": "a.b"}, {"top": 1, "foot": None}),
    ],
    ids=named,
)
def test_an_array_is_read(read, text, fields, array):
    assert read(text, **fields, **ALL) == array


def test_an_array_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr("limen_simulators.command.outputs.MAX_VALUES", 3)
    assert read("1 2 3", **ALL) == [1, 2, 3]
    with pytest.raises(ValueError, match="more than the 3 values"):
        read("1 2 3 4", **ALL)


@pytest.mark.parametrize(
    ("text", "fields", "message"),
    [
        (F06, {"column": "T3"}, "again under 'F O R C E S .* pick the one to read with after"),
        (DAT, {"column": 3}, "under 'displacements .* again under 'forces"),
        (NODOUT, {"column": 3}, "starts another table"),
        ("t  u  v\n1  2  3\n\nt  v  u\n1  3  2\n", {"column": "u"}, "line 4 of out starts another"),
        (
            ANSYS,
            {"pattern": r"^\s+2\s+\S+\s+(\S+)"},
            "E-004-0.41000E-002', in which two numbers touch",
        ),
        (ANSYS, {"pattern": r"^\s+2\s+(\S+)"}, "two numbers touch"),
        (ANSYS, {"pattern": r"^ +\d +\S+ +\S+ +(\S+)"}, "two numbers touch"),
        ("Time,Inflow,Inflow\n1,2,3\n", {"column": "Inflow"}, "names the column Inflow twice"),
        (SWMM, {"pattern": LOSS, "after": "Runoff"}, "never holds 'Runoff'"),
        (SWMM, {"pattern": LOSS, "after": "Quality", "before": "Flow Routing"}, "only above"),
        (SWMM, {"pattern": LOSS, "before": "Wet"}, "matches nothing in the part"),
        (NODOUT, {"column": "y-disp", "row": 9}, "no row that starts with 9"),
        ("t u v\nstep 4 has converged\n", {"column": "u"}, "no row with a number"),
        ("t u\n1 (2.5)\n", {"column": "u"}, "no row with a number"),
        (REPORT, {"column": "Head", "labels": "Link", **ALL}, "no column Link; .* as a number"),
        (REPORT, {"column": "Head", "labels": 9, **ALL}, "no label in column 9"),
        ("t u\n0 1\n1 2\n1 3\n2 4\n", {"column": "u", "labels": "t", **ALL}, "'1' out of turn"),
        ("n u\n1 1\n2 2\n1 3\n", {"column": "u", "labels": "n", **ALL}, "cut short at line 4"),
        ("t u\n0 1\n1 *****\n", {"column": "u", **ALL}, "overflowed"),
        ("t u\n0 nan\n", {"column": "u", **ALL}, "has no number for it"),
        ('{"a": [[1], [2, 3]]}', {"key": "a", **ALL}, "rows of 1 and of 2"),
        (REPORT, {"column": "Head", "labels": "Node"}, "needs a column, and reduce: all"),
        (REPORT, {"column": 3, "labels": "Node", **ALL}, "must be a number, as column is"),
        (SWMM, {"pattern": LOSS, "row": 1}, "needs a column"),
        ("{}", {"key": "a", "after": "b"}, "JSON is read whole"),
    ],
    ids=named,
)
def test_a_doubtful_listing_is_refused(read, text, fields, message):
    with pytest.raises(ValueError, match=message):
        read(text, **fields)


def test_the_source_of_a_number_is_shown_and_two_headings_are_warned_of(folder):
    def sources(text, **fields):
        (folder / "out").write_text(text)
        return sources_of({"g": OutputSpec(file="out", **fields)}, folder)

    (place, line), (warning,) = sources(SWMM, pattern=LOSS)
    assert place.startswith("g: the last of 2, line 11 of out, under 'TSS Lead / Quality Routing")
    assert line.split()[-2:] == ["27.950", "0.006"]
    assert "under 2 headings" in warning and "Flow Routing Continuity" in warning
    (place, _), warnings = sources(SWMM, pattern=LOSS, after="Flow Routing", before="Quality")
    assert "line 5 of out" in place and "Flow Routing" in place and not warnings
    (place, line), warnings = sources(F06, column="T3", after="D I S P", reduce="min")
    assert "the min of 3, line 17" in place and "V E C T O R / POINT ID." in place
    assert "-1.250000E+00" in line and not warnings
    (place, _), _ = sources(F06, column="T3", after="D I S P", **ALL)
    assert "all of 3, from line 8 to line 17" in place and "V E C T O R" in place
    assert not sources(NODOUT, column=3, after="x-disp", before="x-rot").warnings
    assert not sources("Time = 1\ng = 5\nTime = 2\ng = 4\n", pattern=r"g = (\S+)").warnings


# A writer, the kinds of table, the wanted one's columns, and text of each kind for the bounds.
STYLES = [
    (nastran, (DISPLACEMENTS, FORCES), ("T1", "T2", "T3"), ("D I S P", "F O R C"), 3),
    (dyna, ("disp", "rot"), ("x-disp", "y-disp", "z-disp"), ("x-disp", "x-rot"), 2),
    (epanet, ("Node", "Link"), ("Demand", "Head", "Pressure"), ("Node Res", "Link Res"), 2),
    (calculix, ("displacements", "forces"), (), ("displacements", "forces"), 2),
]


@pytest.mark.parametrize("style", STYLES, ids=lambda style: style[0].__name__)
def test_each_number_of_a_random_listing_is_read_right_or_refused(read, style):
    write, kinds, names, bounds, first_column = style
    rng = random.Random(0)
    for _ in range(150):
        order = [0, 1, *rng.choices([0, 1], k=rng.randrange(4))]
        labels = [1, 2, 9, 10, 305, *(["J-5", "River"] if write is epanet else [])]
        tables = [
            [
                (label, [rng.randint(-9999, 9999) / 100 for _ in range(3)])
                for label in rng.sample(labels, rng.randint(1, 4))
            ]
            for _ in order
        ]
        text = "".join(
            write(kinds[k], rows, n)
            for n, (k, rows) in enumerate(zip(order, tables, strict=True), 1)
        )
        axis, row = rng.randrange(3), rng.choice([None, tables[0][0][0]])
        column = names[axis] if names and rng.random() < 0.7 else first_column + axis
        given = rng.choice([{}, {"after": bounds[0]}, {"after": bounds[0], "before": bounds[1]}])
        rows = [
            each for kind, rows in zip(order, tables, strict=True) if kind == 0 for each in rows
        ]
        right = [values[axis] for label, values in rows if row in (None, label)]
        fields = {"column": column, "row": row, **ALL, **given}
        try:
            found = read(text, **fields)
        except ValueError as error:
            assert "before" not in given and "after and before" in str(error), (text, fields, error)
        else:
            assert found == pytest.approx(right), (text, fields)
