# For the comparison with OpenTURNS, which needs the margin as a formula.
name: rackwitz-40
inputs:
  x0: &each {distribution: lognormal, mean: 1, std: 0.2}
  x1: *each
  x2: *each
  x3: *each
  x4: *each
  x5: *each
  x6: *each
  x7: *each
  x8: *each
  x9: *each
  x10: *each
  x11: *each
  x12: *each
  x13: *each
  x14: *each
  x15: *each
  x16: *each
  x17: *each
  x18: *each
  x19: *each
  x20: *each
  x21: *each
  x22: *each
  x23: *each
  x24: *each
  x25: *each
  x26: *each
  x27: *each
  x28: *each
  x29: *each
  x30: *each
  x31: *each
  x32: *each
  x33: *each
  x34: *each
  x35: *each
  x36: *each
  x37: *each
  x38: *each
  x39: *each
simulator:
  kind: expression
  outputs:
    g: >-
      40 + 0.6 * sqrt(40)
      - x0 - x1 - x2 - x3 - x4 - x5 - x6 - x7 - x8 - x9
      - x10 - x11 - x12 - x13 - x14 - x15 - x16 - x17 - x18 - x19
      - x20 - x21 - x22 - x23 - x24 - x25 - x26 - x27 - x28 - x29
      - x30 - x31 - x32 - x33 - x34 - x35 - x36 - x37 - x38 - x39
failure: g < 0
