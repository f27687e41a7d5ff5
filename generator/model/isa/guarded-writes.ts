import { all, FALSE, mux, not, TRUE } from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import type { RegisterAccess, Write } from './types.js';

export function isSameRegister(a: RegisterAccess, b: RegisterAccess): boolean {
  return a.file === b.file && a.index === b.index;
}

/** The writes of both sides of a condition as one list, in which each keeps its condition and its order. */
export function guardedWrites(condition: Expr, then: readonly Write[], otherwise: readonly Write[]): Write[] {
  const merged: Write[] = [];
  const add = ({ file, index, label }: Write, when: Expr, value: Expr): unknown =>
    when !== FALSE && merged.push({ file, index, label, value, ...(when !== TRUE && { when }) });
  const addAll = (side: Expr, writes: readonly Write[]): void =>
    writes.forEach((write) => add(write, all(side, write.when ?? TRUE), write.value));
  const rest = [...otherwise];
  for (const write of then) {
    const at = rest.findIndex((other) => isSameRegister(other, write));
    if (at < 0) {
      addAll(condition, [write]);
      continue;
    }
    addAll(not(condition), rest.splice(0, at));
    const other = rest.shift()!;
    add(
      write,
      mux(condition, write.when ?? TRUE, other.when ?? TRUE),
      mux(condition, write.value, other.value),
    );
  }
  addAll(not(condition), rest);
  return merged;
}
