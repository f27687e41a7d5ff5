import { UsageError } from '../adl/errors.js';
import { parseNumber } from '../adl/forms.js';
import type { Value } from './study.js';

const MOST_VALUES = 100_000;
const RANGE = /^(.+?)\.\.([^:]+)(?::([x*+]?)(.+))?$/;

/** One spelling for each value, so that `0x10` and `16` are the same point. */
export function canonical(value: Value): Value {
  const text = String(value).trim();
  // A script that writes a study may well give 2 as 2.0.
  const number = parseNumber(text.replace(/^(-?\d+)\.0+$/, '$1'));
  return number !== undefined && Number.isSafeInteger(Number(number)) ? Number(number) : text;
}

function rangeOf(text: string, [, from, to, kind, by = '1']: RegExpExecArray): Value[] {
  const [first, last, step] = [from, to, by].map((part) => parseNumber(part.trim()));
  if (first === undefined || last === undefined || step === undefined)
    throw new UsageError(`'${text}' is no range; write 1..8, 0..100:10 or 256..8192:x2`);
  const multiplies = kind === 'x' || kind === '*';
  if (first > last) throw new UsageError(`the range ${text} is empty; its smaller end comes first`);
  if (multiplies ? step < 2n || first < 1n : step < 1n) throw new UsageError(`the range ${text} never ends`);
  const values: Value[] = [];
  for (let value = first; value <= last; value = multiplies ? value * step : value + step) {
    if (values.push(canonical(String(value))) > MOST_VALUES)
      throw new UsageError(`the range ${text} has more than ${MOST_VALUES} values`);
  }
  return values;
}

/** Reads values and ranges with commas between them, such as `0, 256..4096:x2`. */
export function parseValues(list: string): Value[] {
  const values = list
    .split(',')
    .map((text) => text.trim())
    .filter((text) => text !== '')
    .flatMap((text) => {
      const range = RANGE.exec(text);
      if (range) return rangeOf(text, range);
      if (/[\s;]/.test(text)) throw new UsageError(`'${text}' is not one value; put commas between values`);
      return canonical(text);
    });
  if (values.length === 0) throw new UsageError('it has no values');
  return values;
}
