# Fourteen of the memory configurations of Table 4.4 of Mishra's thesis, under its numbers.
version: 1
title: Memory configurations
spec: memory.adl
programs: [matrix.s, laplace.s, sort.s]
# prettier-ignore
configurations:
  cfg1:  { set: { iSize: 256, iLine:  8, iWays: 4, dSize: 256, dLine:  8, dWays: 4, l2Size: 8192, l2Line: 32, l2Ways: 1 } }
  cfg2:  { set: { iSize: 256, iLine:  8, iWays: 4, dSize: 256, dLine:  8, dWays: 4, l2Size: 4096, l2Line:  8, l2Ways: 8, scratch: 4096 } }
  cfg4:  { set: { iSize: 256, iLine:  8, iWays: 4, dSize: 256, dLine:  8, dWays: 4, l2Size: 8192, l2Line: 16, l2Ways: 8, streams: 8, streamLine: 8 } }
  cfg5:  { set: { iSize: 256, iLine:  8, iWays: 4, dSize: 256, dLine:  8, dWays: 4, l2Size: 2048, l2Line: 16, l2Ways: 8, scratch: 16384, streams: 8, streamLine: 8 } }
  cfg6:  { set: { iSize: 128, iLine:  8, iWays: 2, dSize: 128, dLine:  8, dWays: 2, l2Size: 8192, l2Line: 32, l2Ways: 1 } }
  cfg9:  { set: { iSize: 128, iLine:  8, iWays: 2, dSize: 256, dLine:  8, dWays: 2, l2Size: 8192, l2Line: 32, l2Ways: 1 } }
  cfg11: { set: { iSize: 256, iLine: 16, iWays: 2, dSize: 256, dLine: 16, dWays: 2, l2Size: 4096, l2Line: 16, l2Ways: 4 } }
  cfg12: { set: { iSize: 256, iLine:  8, iWays: 2, dSize: 256, dLine:  8, dWays: 2, l2Size: 4096, l2Line: 16, l2Ways: 1 } }
  cfg16: { set: { iSize: 512, iLine: 16, iWays: 2, dSize: 512, dLine:  8, dWays: 2, l2Size: 4096, l2Line: 16, l2Ways: 1 } }
  cfg17: { set: { iSize: 512, iLine: 32, iWays: 2, dSize: 512, dLine: 32, dWays: 2, l2Size: 8192, l2Line: 32, l2Ways: 1 } }
  cfg21: { set: { iSize: 128, iLine:  8, iWays: 2, dSize: 128, dLine:  8, dWays: 2, l2Size: 4096, l2Line: 16, l2Ways: 1, scratch: 4096 } }
  cfg22: { set: { iSize: 128, iLine:  8, iWays: 2, dSize: 128, dLine:  8, dWays: 2, l2Size: 4096, l2Line: 16, l2Ways: 1, scratch: 8192 } }
  cfg23: { set: { iSize: 128, iLine:  8, iWays: 2, dSize: 256, dLine:  8, dWays: 2, l2Size: 4096, l2Line: 16, l2Ways: 1, streams: 2, streamLine: 32 } }
  cfg27: { set: { iSize: 128, iLine:  8, iWays: 2, dSize: 512, dLine:  8, dWays: 2, l2Size: 8192, l2Line: 32, l2Ways: 4, scratch: 4096, streams: 2, streamLine: 32 } }
