"""An elastic oscillator of unit mass in OpenSees, on ground that shakes as white noise for 10 s."""

import numpy as np
import openseespy.opensees as ops

STEPS, STEP = 500, 0.02
SUBSTEPS = 4


def simulate(omega, zeta, S, run_seed):
    """`omega` is in rad/s, `zeta` is the damping ratio, and `S` is the noise's spectral density."""
    ground = np.sqrt(2 * np.pi * S / STEP) * np.random.default_rng(run_seed).standard_normal(STEPS)
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(1, 0.0)
    ops.node(2, 0.0, "-mass", 1.0)
    ops.fix(1, 1)
    ops.uniaxialMaterial("Elastic", 1, omega**2, 2 * zeta * omega)
    ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
    held = np.repeat(ground, SUBSTEPS)
    ops.timeSeries("Path", 1, "-dt", STEP / SUBSTEPS, "-values", 0.0, *held)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.system("BandGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.algorithm("Linear")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    sway = 0.0
    for _ in range(STEPS):
        ops.analyze(SUBSTEPS, STEP / SUBSTEPS)
        sway = max(sway, abs(ops.nodeDisp(2, 1)))
    return {"sway": sway}
