# The products of two vectors of 1,024 words: in a loop on the plain core, and as 16 operations of the coprocessor.
# A slow product takes three cycles in either place.
version: 1
title: Coprocessor or not
programs:
  products: ../products.s
configurations:
  without:
    spec: core.adl
  with:
    spec: coproc.adl
    programs: &vector { products: ../products-vector.s }
  without, slow:
    spec: core.adl
    set: { mulTime: 3 }
  with, slow:
    spec: coproc.adl
    set: { mulTime: 3, vectorTime: 3 }
    programs: *vector
vary:
  memLatency: [1, 2]
