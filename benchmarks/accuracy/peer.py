"""OpenTURNS's active-learning kriging, on Limen's initial design and number of runs."""

import time

import numpy as np
import openturns as ot
import openturns.experimental as experimental

# Monte Carlo needs 1,600 / Pf points for 5% at 95%. It gets no more than the cap, and below RARE
# subset simulation takes over.
POINTS_TIMES_PF, MOST_POINTS, RARE = 1600, 100_000, 1e-3
SUBSET_POINTS = BLOCK = 10_000


def run_openturns(problem, initial_u, runs, seed):
    """The U function, one point a step, in standard space. Gives its surrogate and its seconds."""
    dimension = problem.space.dimension
    ot.Log.Show(ot.Log.NONE)
    ot.TBB.SetThreadsNumber(1)
    ot.RandomGenerator.SetSeed(seed)
    initial = problem.margin(initial_u)[:, None]
    scale = float(initial.std())
    model = ot.PythonFunction(
        dimension, 1, func_sample=lambda u: problem.margin(np.asarray(u))[:, None] / scale
    )
    output = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(dimension)))
    simulation = _simulation(ot.ThresholdEvent(output, ot.Less(), 0.0), problem)
    started = time.process_time()
    fitter = ot.GaussianProcessFitter(
        ot.Sample(initial_u),
        ot.Sample(initial / scale),
        ot.MaternModel([3.0] * dimension, 2.5),
        ot.ConstantBasisFactory(dimension).build(),
    )
    fitter.run()
    # A threshold that U never reaches, so that it spends the whole budget.
    criterion = experimental.ActiveLearningUFunction(0.0, 1e9)
    algorithm = experimental.ActiveLearningReliabilityAlgorithm(fitter, simulation, criterion)
    algorithm.setConvergenceCriterion(algorithm.ACTIVE_LEARNING)
    algorithm.setMaximumIterations(runs - len(initial_u))
    algorithm.setSimulationAlgorithmSeed(seed)
    algorithm.run()
    seconds, result = time.process_time() - started, algorithm.getResult()
    u = problem.space.to_standard(problem.reference.x)
    margins = np.asarray(result.getGprResult().getMetaModel()(ot.Sample(u))).ravel()
    return {
        "runs": algorithm.getInputDoE().getSize(),
        "probability": result.getProbabilityEstimate(),
        "misclassified": problem.reference.misclassified(margins),
        "seconds": seconds,
    }


def _simulation(event, problem):
    if problem.reference.probability < RARE:
        simulation, points = ot.SubsetSampling(event), SUBSET_POINTS
    else:
        simulation = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
        points = np.clip(POINTS_TIMES_PF / problem.reference.probability, BLOCK, MOST_POINTS)
    simulation.setBlockSize(BLOCK)
    simulation.setMaximumOuterSampling(int(points // BLOCK))
    simulation.setMaximumCoefficientOfVariation(0.0)
    return simulation
