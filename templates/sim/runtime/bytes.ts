/** The low `count` bytes of a value, in memory order. A `number` has at most four. */
export function toBytes(value: bigint | number, count: number, littleEndian: boolean): number[] {
  const bytes: number[] = [];
  for (let shift = 0; shift < 8 * count; shift += 8) {
    bytes.push(
      typeof value === 'number' ? (value >>> shift) & 0xff : Number((value >> BigInt(shift)) & 0xffn),
    );
  }
  return littleEndian ? bytes : bytes.reverse();
}

/** The unsigned number held by up to six bytes. */
export function fromBytes(
  bytes: ArrayLike<number>,
  at: number,
  count: number,
  littleEndian: boolean,
): number {
  let value = 0;
  for (let index = 0; index < count; index++) {
    value = value * 256 + bytes[at + (littleEndian ? count - 1 - index : index)];
  }
  return value;
}

export function utf8Bytes(text: string): number[] {
  const bytes: number[] = [];
  for (const character of text) {
    const code = character.codePointAt(0) ?? 0;
    const following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    bytes.push([0, 0xc0, 0xe0, 0xf0][following] | (code >> (6 * following)));
    for (let shift = 6 * following - 6; shift >= 0; shift -= 6) bytes.push(0x80 | ((code >> shift) & 0x3f));
  }
  return bytes;
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}
