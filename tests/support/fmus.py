"""A real FMU, compiled here: a mass on a spring, for co-simulation or for model exchange."""

import importlib.util
import subprocess
import zipfile
from pathlib import Path

from tests.support.programs import require, require_module

DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="spring" guid="1" numberOfEventIndicators="0"
    variableNamingConvention="structured">
  <{kind} modelIdentifier="spring"/>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="0" causality="output" initial="exact">
      <Real start="1"/></ScalarVariable>
    <ScalarVariable name="mass.v" valueReference="1" initial="exact">
      <Real start="0"/></ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="1"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(mass.v)" valueReference="2"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="spring.c" valueReference="3" causality="parameter" variability="fixed">
      <Real start="1"/></ScalarVariable>
    <ScalarVariable name="masses" valueReference="0" causality="parameter" variability="fixed">
      <Integer start="1"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="1"/></Outputs>
    <Derivatives><Unknown index="3"/><Unknown index="4"/></Derivatives>
  </ModelStructure>
</fmiModelDescription>
"""


def build_fmu(folder, kind="CoSimulation"):
    """x'' = −c x / masses. A negative c is an error, and with c = 0 each step is discarded."""
    require_module("fmpy")
    headers = Path(importlib.util.find_spec("fmpy").origin).with_name("c-code")
    library, source = folder / "spring.so", Path(__file__).with_name("spring.c")
    if not library.exists():
        options = ["-shared", "-fPIC", f"-I{headers}", "-o", library, source, "-lm"]
        subprocess.run([require("gcc"), *options], check=True)
    with zipfile.ZipFile(path := folder / f"{kind}.fmu", "w") as fmu:
        fmu.writestr("modelDescription.xml", DESCRIPTION.format(kind=kind))
        fmu.write(library, "binaries/linux64/spring.so")
    return path
