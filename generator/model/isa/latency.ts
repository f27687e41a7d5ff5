import { Mistake } from '../../adl/diagnostics.js';
import { argument, asName, wordsOf, type Form } from '../../adl/forms.js';
import { LIMITS } from '../../adl/limits.js';
import type { Names } from './names.js';
import type { Statements } from './statements.js';
import type { Behaviour, Write } from './types.js';

/** An operation's `(latency …)`, and its values of fields. Without bundles, a format may have a field of that name. */
export function readLatency(
  attributes: Statements['attributes'],
  values: Statements['fieldValues'],
): { latency?: Form; values: Statements['fieldValues'] } {
  const stray = values.get('latency');
  const isField = wordsOf(attributes.get('format')?.args ?? []).some((word) => /^latency\b/.test(word));
  if (!stray || isField) return { latency: attributes.get('latency'), values };
  return { latency: stray, values: new Map([...values].filter(([, form]) => form !== stray)) };
}

/** Gives a behaviour's writes the `(latency N TARGET…)` of its operation. With no targets, it is that of them all. */
export function withLatency(
  behaviour: Behaviour,
  form: Form | undefined,
  opcode: string,
  { context, storage }: Names,
): Behaviour {
  if (!form) return behaviour;
  if (!storage.hasBundles)
    throw new Mistake('missing', form.span, 'an exposed latency counts bundles, and the spec has none', {
      hint: 'add a (bundle …), or give a unit a (timing …), which programs cannot see',
    });
  const latency = context.number(argument(form, 0, 'a number of bundles'), 'latency', 1, LIMITS.units);
  const targets = form.args.slice(1).map((node) => asName(node, 'an operand or a register'));
  // The second register of a pair has a label of its own.
  const isTo = ({ label }: Write, target: string): boolean => label === target || label === `${target}_odd`;
  const idle = targets.find(({ text }) => !behaviour.writes.some((write) => isTo(write, text)));
  if (idle)
    throw new Mistake('bad-value', idle.span, `${opcode} does not write '${idle.text}'`, {
      subject: idle.text,
    });
  const isLate = (write: Write): boolean =>
    latency > 1 && (targets.length === 0 || targets.some(({ text }) => isTo(write, text)));
  return {
    ...behaviour,
    writes: behaviour.writes.map((write) => (isLate(write) ? { ...write, latency } : write)),
  };
}
