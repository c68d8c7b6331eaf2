import re

import pytest

from limen_simulators.bundle import Bundle
from limen_simulators.command.review import template_warnings
from limen_simulators.command.templates import render, render_file
from limen_simulators.protocol import SimulationError
from tests.support.simulators import spec_of

INPUTS = {"modulus": 3e7, "σ": -0.1 - 0.2, "count": 4.0}


@pytest.mark.parametrize(
    ("template", "text"),
    [
        ("{{σ}}", "-0.30000000000000004"),
        ("|{{ modulus:10.4e }}|{{ σ:>8.2f }}|{{ count:3d }}|", "|3.0000e+07|   -0.30|  4|"),
        ("{{ modulus / 2:.3g }}", "1.5e+07"),
        ('{"a": {"b": {{ count }}}}', '{"a": {"b": 4.0}}'),
        (r"\x{{{ count }}} ${HOME} {% x %} {# y", r"\x{4.0} ${HOME} {% x %} {# y"),
        ('{{ "{{" }}1, 2}}', "{{1, 2}}"),
    ],
)
def test_rendering(template, text):
    assert render(template, INPUTS, "deck") == text


@pytest.mark.parametrize(
    ("placeholder", "message"),
    [
        ("{{ σ:10.4e }}", "-3.0000e-01 is wider than the field's 10 characters"),
        ("{{ modulus:08.1f }}", "wider than the field's 8"),
        ("{{ Modulus }}", "did you mean modulus"),
        ("{{ σ:d }}", "not a whole number"),
        ("{{ σ:E10.4 }}", "such as 10.4e"),
        ("{{ σ }", "close the placeholder"),
        ("{{ sqrt(σ) }}", "nan"),
    ],
)
def test_an_error_names_the_line_and_the_cure(placeholder, message):
    with pytest.raises(SimulationError, match=f"deck, line 2.*{message}"):
        render(f"*HEADING\n{placeholder}\n", INPUTS, "deck")


@pytest.mark.parametrize(
    ("saved", "written"),
    [("utf-8", "utf-8"), ("cp1252", "cp1252"), ("utf-8-sig", "utf-8"), ("utf-16", "utf-8")],
)
def test_the_rest_of_a_file_is_kept(tmp_path, saved, written):
    (tmp_path / "in").write_bytes("20 °C €\r\n{{ count }}".encode(saved))
    render_file(tmp_path / "in", tmp_path / "out", INPUTS, "deck")
    assert (tmp_path / "out").read_bytes() == "20 °C €\r\n4.0".encode(written)


def test_faults_that_the_medians_hide(tmp_path):
    (tmp_path / "deck").write_text("{{ 2 * fine }} {{ coarse:.1f }} {{ wide:4.2f }} {{ 1e3 }}")
    fields = {"command": "solve {{ argument }}", "templates": {"in": "deck"}, "outputs": {"g": {}}}
    names = ["fine", "argument", "coarse", "wide", "e3"]
    bundle = Bundle.pack(spec_of(tmp_path, kind="command", **fields))
    coarse, wide, unused = template_warnings(
        bundle,
        dict.fromkeys(names, 0.5),
        dict.fromkeys(names, tuple(n / 25 - 0.5 for n in range(51))),
    )
    assert "for coarse from -0.5 to 1.5; give it more digits" in coarse
    assert "{{ wide:4.2f }}: -0.50 is wider" in wide
    assert unused.startswith("e3 is in no template")


def test_counts_words_and_vectors():
    inputs = {"bolts": 4, "soil": "clay", "loads": [1.5, 2.0]}
    text = (
        '{{ bolts }} {{ soil }} {{ 7 * (soil == "clay"):d }} {{ loads[2] }}\r\n{{ 2 * loads:.1f }}'
    )
    assert render(text, inputs, "deck") == "4 clay 7 2.0\r\n3.0\r\n4.0"
    with pytest.raises(SimulationError, match="clay is a word"):
        render("{{ soil:g }}", inputs, "deck")


@pytest.mark.parametrize(
    ("value", "short", "long"),
    [
        (2.0537e11, "2.054+11", "205370000000."),
        (70000, "70000.", "70000."),
        (-1 / 3, "-.333333", "-.33333333333333"),
        (7.85e-9, "7.85-9", ".00000000785"),
        (-1.23456789e-123, "-1.2-123", "-1.23456789-123"),
        (9999999.6, "1.+7", "9999999.6"),
        (0, "0.", "0."),
    ],
)
def test_nastrans_fields(value, short, long):
    assert (
        render("{{ x:nastran8 }}{{ x:nastran16 }}", {"x": value}, "deck") == f"{short:>8}{long:>16}"
    )


def test_nastrans_fields_keep_as_many_digits_as_fit():
    for power in range(-30, 30):
        value = -1.2345678901234567 * 10.0**power
        for width, error in ((8, 5e-3), (16, 5e-11)):
            text = render(f"{{{{ x:nastran{width} }}}}", {"x": value}, "deck")
            assert len(text) == width and "." in text
            assert float(re.sub(r"(?<=[0-9.])(?=[-+])", "e", text)) == pytest.approx(
                value, rel=error, abs=0
            )
