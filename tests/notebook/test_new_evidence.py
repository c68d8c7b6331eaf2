import pytest
from scipy.stats import norm

import limen
from tests.support.planning import NORMAL


@pytest.mark.slow
def test_a_study_that_gains_evidence_goes_on_from_its_runs(tmp_path):
    simulator = {"kind": "expression", "outputs": {"g": "2.5 - x"}}
    fields = {"inputs": {"x": NORMAL}, "simulator": simulator, "failure": "g < 0", "seed": 0}
    first, second = (
        limen.run(limen.Study(**fields, given=given), data_dir=tmp_path, executor="local")
        for given in ([], ["g < 1.5"])
    )
    assert second.id == first.id and second.stop_reason == "converged"
    assert second.estimate.probability == pytest.approx(norm.sf(2.5) / norm.sf(1), rel=0.05)
    assert second.prior_estimate.probability == pytest.approx(norm.sf(2.5), rel=0.05)
