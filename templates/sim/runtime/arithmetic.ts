// Operators that JavaScript lacks, on signed 32-bit integers. Division by zero gives all ones,
// and its remainder is the dividend.

export function divide(a: number, b: number): number {
  return b === 0 ? -1 : (a / b) | 0;
}

export function remainder(a: number, b: number): number {
  return b === 0 ? a : (a % b) | 0;
}

export function divideUnsigned(a: number, b: number): number {
  return b === 0 ? -1 : ((a >>> 0) / (b >>> 0)) | 0;
}

export function remainderUnsigned(a: number, b: number): number {
  return b === 0 ? a : ((a >>> 0) % (b >>> 0)) | 0;
}

/** The upper word of the unsigned product. */
export function multiplyHigh(a: number, b: number): number {
  const carried = (Math.imul(a >>> 16, b & 0xffff) + (Math.imul(a & 0xffff, b & 0xffff) >>> 16)) | 0;
  const middle = (Math.imul(a & 0xffff, b >>> 16) + (carried & 0xffff)) | 0;
  return (Math.imul(a >>> 16, b >>> 16) + (carried >>> 16) + (middle >>> 16)) | 0;
}

/** Reused by every call, so that dividing allocates nothing. */
const wide = { quotientHigh: 0, quotientLow: 0, remainderHigh: 0, remainderLow: 0 };

function negatedHigh(high: number, low: number): number {
  return (~high + (low === 0 ? 1 : 0)) | 0;
}

/** Divides 64-bit values, a bit at a time. */
export function divideWide(
  aHigh: number,
  aLow: number,
  bHigh: number,
  bLow: number,
  signed: boolean,
): Readonly<typeof wide> {
  const aIsNegative = signed && aHigh < 0;
  const bIsNegative = signed && bHigh < 0;
  const divisorHigh = (bIsNegative ? negatedHigh(bHigh, bLow) : bHigh) >>> 0;
  const divisorLow = (bIsNegative ? -bLow : bLow) >>> 0;
  let high = aIsNegative ? negatedHigh(aHigh, aLow) : aHigh;
  let low = aIsNegative ? -aLow | 0 : aLow;
  let restHigh = 0;
  let restLow = 0;
  for (let bit = 0; bit < 64; bit++) {
    restHigh = restHigh * 2 + (restLow >>> 31);
    restLow = ((restLow << 1) | (high >>> 31)) >>> 0;
    high = (high << 1) | (low >>> 31);
    low <<= 1;
    if (restHigh > divisorHigh || (restHigh === divisorHigh && restLow >= divisorLow)) {
      restHigh -= divisorHigh + (restLow < divisorLow ? 1 : 0);
      restLow = (restLow - divisorLow) >>> 0;
      low |= 1;
    }
  }
  const quotientIsNegative = aIsNegative !== bIsNegative && (bHigh | bLow) !== 0;
  wide.quotientHigh = quotientIsNegative ? negatedHigh(high, low) : high;
  wide.quotientLow = quotientIsNegative ? -low | 0 : low;
  wide.remainderHigh = aIsNegative ? negatedHigh(restHigh, restLow) : restHigh | 0;
  wide.remainderLow = (aIsNegative ? -restLow : restLow) | 0;
  return wide;
}

/** The position of the highest bit that is set; 0 if none is. */
export function highestBit(bits: number): number {
  return 31 - Math.clz32(bits | 1);
}

/** The same for the lowest. */
export function lowestBit(bits: number): number {
  return highestBit(bits & -bits);
}

export function countBits(bits: number): number {
  const pairs = bits - ((bits >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
