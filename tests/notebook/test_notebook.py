"""A notebook, in a real Jupyter kernel."""

import math

import nbformat
import pytest
from nbclient import NotebookClient
from scipy import integrate, stats

SETUP = """
import limen, pandas, scipy.stats
frame = pandas.DataFrame({"R": [100.0, 80.0], "S": [60.0, 85.0], "g": [40.0, -5.0]})
"""
SNIPPET = """
study = limen.Study(inputs={"R": scipy.stats.lognorm(0.1, scale=100), "S": scipy.stats.norm(60, 10)},
                    simulator=lambda R, S: R - S, failure="g < 0", observations=frame)
result = limen.run(study)         # a callable runs in this process, unless an executor or ray_address is given
result.runs.to_pandas(); result.plot(); result.sensitivity(); result.what_if(failure="g < 5"); result.save_report("r.html")
"""  # noqa: E501
# The stop button sends this signal.
STOPPED = """
import os, signal, time
import pytest

pytestmark = pytest.mark.slow
def model(R, S):
    with open("calls.txt", "a") as calls:
        print(R, file=calls)
    if len(open("calls.txt").readlines()) == 4:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(60)
    return R - S
limen.run(limen.Study(
    name="<b>rod</b>", inputs=study.inputs, simulator=model, failure="g < 0",
    design={"initial_points": 8}, stop={"max_evaluations": 8},
))
"""
CELLS = [SETUP, SNIPPET, "result.estimate.probability", "result.plot()", STOPPED, STOPPED]


@pytest.mark.slow
def test_a_study_runs_shows_itself_and_goes_on_after_the_stop_button(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    client = NotebookClient(
        notebook, timeout=120, allow_error_names=["KeyboardInterrupt"], kernel_name="python3"
    )
    client.execute(cwd=tmp_path)
    _, snippet, probability, plot, stopped, again = (cell.outputs for cell in notebook.cells)

    exact, _ = integrate.quad(
        lambda u: stats.norm.pdf(u) * stats.norm.sf(100 * math.exp(0.1 * u), 60, 10), -9, 9
    )
    assert float(probability[0].data["text/plain"]) == pytest.approx(exact, rel=0.1)
    assert "<progress" in snippet[0].data["text/html"]
    assert "finished, converged" in snippet[0].data["text/plain"]
    assert "<html" in (tmp_path / "r.html").read_text()
    assert "application/vnd.plotly.v1+json" in plot[-1].data

    assert stopped[-1].ename == "KeyboardInterrupt"
    assert "resumed after 3 runs" in again[0].data["text/plain"]
    assert len((tmp_path / "calls.txt").read_text().split()) == 9
    assert "&lt;b&gt;rod" in again[-1].data["text/html"]
