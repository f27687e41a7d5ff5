# Pipeline depth and a multiplier of its own, against the clock rate. It needs Yosys and nextpnr-ice40.
version: 1
title: Pipeline depth and functional units
spec: core.adl
programs: [matrix.s, laplace.s, sort.s]
vary:
  stages: 3..6
  multiplier: [shared, separate]
where: stages > 3 || multiplier == shared
clock: true
objectives: [microseconds, luts]
