import type { Term } from '../../adl/behaviour-syntax.js';
import { Mistake } from '../../adl/diagnostics.js';
import { spanText, type Span } from '../../adl/source.js';
import type { Value } from './values.js';

/** Refuses `a < 0` and its like on an unsigned value: the result is fixed, so a test of the sign was meant. */
export function checkSignTest(term: Term & { kind: 'binary' }, left: Value, right: Value): void {
  const { operator, span } = term;
  const zeroIsLeft = operator === '>' || operator === '<=';
  if (!zeroIsLeft && operator !== '<' && operator !== '>=') return;
  const [zero, tested, value] = zeroIsLeft ? [term.left, term.right, right] : [term.right, term.left, left];
  if (zero.kind !== 'number' || zero.value !== 0n || typeof value === 'bigint' || value.signed) return;
  throw new Mistake('signedness', span, 'an unsigned value is never below 0', {
    hint: `write signed(${spanText(tested.span)})`,
  });
}

/** Refuses to extend an immediate or a load against the way in which it has been extended already. */
export function checkExtension(name: 'sext' | 'zext', value: Value, width: number, span: Span): void {
  if (typeof value === 'bigint' || value.padding !== (name === 'sext' ? 'zero' : 'sign')) return;
  const { natural, expr, padding } = value;
  if (natural >= Math.min(width, expr.width)) return;
  const text = spanText(span);
  throw new Mistake(
    'signedness',
    span,
    `${text} is already ${padding}-extended from ${natural} bits to a word`,
    {
      hint: `say which bits to extend: ${text}[${natural - 1}:0] or ${text}[${expr.width - 1}:0]`,
    },
  );
}
