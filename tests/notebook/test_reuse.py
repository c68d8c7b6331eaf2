"""`reuse` through `limen.run`."""

import statistics
from pathlib import Path

import pytest
from scipy import stats

import limen
from benchmarks import reuse


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def margin(R, S):
    with Path("log.txt").open("a") as log:
        print(R, S, file=log)
    return R - S - float(Path("shift.txt").read_text())


def study(load, **fields):
    inputs = {"R": stats.norm(100, 5), "S": stats.norm(load, 12)}
    return limen.Study(inputs=inputs, simulator=margin, failure="g < 0", seed=0, **fields)


def test_a_function_s_runs_are_reused_until_a_file_that_it_reads_changes():
    Path("shift.txt").write_text("0")
    Path("log.txt").touch()
    first = limen.run(study(60))
    second = limen.run(study(63, reuse="all"))
    [source] = second.reused
    assert source.study == first.id and len(source.runs) >= len(first.runs) - 2
    assert len(second.runs) < len(first.runs)
    assert second.estimate.probability == pytest.approx(stats.norm.sf(37 / 13), rel=0.05)
    report = second.save_report("report.html").read_text()
    assert first.id in str(second) and f"1 of {first.id}" in report
    Path("shift.txt").write_text("1")
    with pytest.raises(limen.StudyError, match=r"read shift\.txt, which has changed"):
        limen.run(study(63, reuse=[first.id]))


@pytest.mark.slow
def test_a_second_study_of_the_beam_takes_at_most_half_the_runs(tmp_path):
    pairs = [reuse.both(seed, tmp_path / str(seed)) for seed in reuse.SEEDS]
    assert {second.stop_reason for _, second in pairs} == {"converged"}
    assert statistics.median(len(second.runs) / len(first.runs) for first, second in pairs) <= 0.5
