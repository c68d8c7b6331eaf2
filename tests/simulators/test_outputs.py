import pytest

from limen_simulators.command import patterns
from limen_simulators.command.outputs import read_output
from limen_simulators.specs import OutputSpec

ANY, DIGITS = r"g = *(\S+)", r"g = *([-0-9.]+)"
DOCUMENT = '{"a": {"list": [1, -5, 3], "none": null, "nan": NaN}, "x.y": 2, "broke": true}'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **fields):
        (tmp_path / "out").write_bytes(text.encode(encoding))
        return read_output(OutputSpec(file="out", **fields), tmp_path)

    return read


@pytest.mark.parametrize("pattern", [ANY, DIGITS])
@pytest.mark.parametrize(
    ("text", "value"),
    [("1.5D-03", 1.5e-3), ("0.5771964-104", 5.771964e-105), ("-.5E+2", -50), ("3.", 3), ("7", 7)],
)
def test_numbers_as_fortran_and_c_write_them(read, pattern, text, value):
    assert read(f"g = {text}\n", pattern=pattern) == value


@pytest.mark.parametrize("pattern", [ANY, DIGITS])
@pytest.mark.parametrize("text", ["********", "NaN", "-nan", "1.#QNAN", "1.5e"])
def test_a_spoilt_last_value_is_not_replaced_by_an_earlier_one(read, pattern, text):
    with pytest.raises(ValueError, match="where a number should be"):
        read(f"g = 1.0\ng = {text}", pattern=pattern)


@pytest.mark.parametrize(
    "pattern",
    [
        r"g.*(\d+\.\d+)",
        r"g.*(\d+)",
        r"g\D+([\d.]+)",
        r"g = (-?\d+)",
        r"g = ([\d.]+)",
        r"g.*(\S+) M",
    ],
)
@pytest.mark.parametrize("text", ["190.98", "-190.98", "-1.25e-03"])
def test_a_pattern_that_catches_part_of_a_number_reads_all_of_it(read, pattern, text):
    assert read(f"g = 1.0 MPa\ng = {text} MPa\n", pattern=pattern) == float(text)


@pytest.mark.parametrize(
    ("text", "pattern", "value"),
    [
        ("g = -1.5", r"g = -?(\S+)", 1.5),
        ("g 1234.5", r"g .{2}(.{4})", 34.5),
        ("g 1.5E+012.5E+01", r"g (\d\.\d+E\+0\d)", 15),
        ("g----1.5", r"g-+(\S+)", 1.5),
        ("S11=2.5,3.5", r"S\d+=([\d.]+)", 2.5),
        ("-1 -2\n-3 -4", r"\d+ +(-?\d+)", -6),
        ("1 2\n-3 -4", r"^\d+ +(\d+)", 2),
    ],
)
def test_a_number_is_not_joined_to_its_neighbours_or_counted_twice(read, text, pattern, value):
    assert read(text, pattern=pattern, reduce="sum") == value


def test_banners_and_neighbouring_columns_spoil_nothing(read):
    assert read("*****\n1.5\n*****\n", pattern=r"^([0-9.]+)$") == 1.5
    assert read("g = 1.5-200.25\n", pattern=r"g = (.{3})") == 1.5
    assert read("g = ****\ng = 2\n", pattern=ANY) == 2


@pytest.mark.parametrize(
    ("reduce", "value"),
    {
        None: 2,
        "first": 1,
        "last": 2,
        "min": -6,
        "max": 2,
        "max-abs": 6,
        "sum": -3,
        "mean": -1,
    }.items(),
)
def test_reductions(read, reduce, value):
    assert read("g = 1\ng = -6\ng = 2\n", pattern=ANY, reduce=reduce) == value


def test_a_nan_is_not_lost_in_a_maximum(read):
    with pytest.raises(ValueError, match="'nan'"):
        read("g = 1\ng = nan\ng = 2\n", pattern=ANY, reduce="max")


@pytest.mark.parametrize("block", [7, 16, 61])
def test_matches_across_blocks_count_once(read, monkeypatch, block):
    monkeypatch.setattr(patterns, "_BLOCK", block)
    text = "".join(f"step\n{n}\nnoise\n" for n in range(200))
    assert read(text, pattern=r"^step\n(\S+)", reduce="sum") == sum(range(200))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_windows_lines(read, encoding):
    assert read("20 °C\r\ng = 4\r\n", encoding, pattern=r"^g = (.*)$") == 4


def test_a_file_of_one_number_needs_no_pattern(read):
    assert read(" 2.5\n") == 2.5
    with pytest.raises(ValueError, match="more than one number"):
        read("1 2")


def test_json_keys(read):
    keys = {"a.list.1": -5, "a.list[-1]": 3, "x.y": 2, "broke": 1}
    assert {key: read(DOCUMENT, key=key) for key in keys} == keys
    assert read(DOCUMENT, key="a.list", reduce="max") == 3


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("a.lists", "did you mean list"),
        ("a", "add one of its keys: list, none, nan"),
        ("a.list", "add reduce"),
        ("a.list.9", "has no 9"),
        ("a.none", "null, not a number"),
        ("a.nan", "no value for it"),
    ],
)
def test_a_wrong_key_says_how_to_mend_it(read, key, message):
    with pytest.raises(ValueError, match=message):
        read(DOCUMENT, key=key)


def test_half_a_json_file(read):
    with pytest.raises(ValueError, match="not whole JSON"):
        read('{"g": 1.5', key="g")
