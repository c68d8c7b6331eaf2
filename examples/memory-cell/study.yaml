# A six-transistor memory cell in ngspice (Debian's package ngspice). Each transistor's threshold
# voltage is off by a random amount. A read upsets the cell if either noise margin is too small.
name: Memory cell
inputs:
  pu1: {distribution: normal, mean: 0, std: 0.035, unit: V, description: left pull-up}
  pd1: {distribution: normal, mean: 0, std: 0.025, unit: V, description: left pull-down}
  ax1: {distribution: normal, mean: 0, std: 0.030, unit: V, description: left access}
  pu2: {distribution: normal, mean: 0, std: 0.035, unit: V, description: right pull-up}
  pd2: {distribution: normal, mean: 0, std: 0.025, unit: V, description: right pull-down}
  ax2: {distribution: normal, mean: 0, std: 0.030, unit: V, description: right access}
simulator:
  kind: command
  command: ngspice -b sram.cir
  templates: {sram.cir: sram.cir.tpl}
  outputs:
    lobe_l: {pattern: 'lobe_l\s*=\s*(\S+)'}
    lobe_r: {pattern: 'lobe_r\s*=\s*(\S+)'}
units: {lobe_l: V, lobe_r: V}
failure: lobe_l < 0.13 or -lobe_r < 0.13
seed: 0
