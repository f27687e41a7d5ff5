# The products of two vectors of 1,024 words: in a loop on the plain core, and as 16 operations of the coprocessor.
version: 1
title: Coprocessor or not
programs:
  products: ../products.s
configurations:
  without: { spec: core.adl }
  with:
    spec: coproc.adl
    programs: { products: ../products-vector.s }
vary:
  mulTime: [1, 3]
  memLatency: [1, 2]
