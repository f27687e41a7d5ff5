# What each of the three bypasses of the five-stage RV32IM is worth, with the code as written.
# With --schedule, the code is first reordered for the bypasses that each point has.
version: 1
title: Partial bypassing
spec: rv32im.adl
programs: [matrix.s, laplace.s, sort.s]
vary:
  bypass.ALU.ALU: [yes, no]
  bypass.MEM.ALU: [yes, no]
  bypass.WriteBack.ALU: [yes, no]
objectives: [cycles, area]
