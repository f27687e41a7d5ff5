import type { Span } from './source.js';

export type UnaryOperator = '-' | '~' | '!';

/** Loosest first, as in C. */
export const BINARY_LEVELS = [
  ['||'],
  ['&&'],
  ['|'],
  ['^'],
  ['&'],
  ['==', '!='],
  ['<', '<=', '>', '>='],
  ['<<', '>>'],
  ['+', '-'],
  ['*', '/', '%'],
] as const;

export type BinaryOperator = (typeof BINARY_LEVELS)[number][number];

export interface NameTerm {
  readonly kind: 'name';
  readonly name: string;
  readonly span: Span;
}

export interface CallTerm {
  readonly kind: 'call';
  readonly callee: NameTerm;
  readonly args: readonly Term[];
  readonly span: Span;
}

/** `base[first]` or `base[first:last]`: a memory access, a register of a file, or bits of a value. */
export interface IndexTerm {
  readonly kind: 'index';
  readonly base: Term;
  readonly first: Term;
  readonly last?: Term;
  readonly span: Span;
}

export type Term =
  | NameTerm
  | CallTerm
  | IndexTerm
  | ({ readonly span: Span } & (
      | { readonly kind: 'number'; readonly value: bigint }
      | { readonly kind: 'unary'; readonly operator: UnaryOperator; readonly operand: Term }
      | {
          readonly kind: 'binary';
          readonly operator: BinaryOperator;
          readonly left: Term;
          readonly right: Term;
        }
      | { readonly kind: 'choice'; readonly condition: Term; readonly then: Term; readonly otherwise: Term }
    ));

export type Statement = { readonly span: Span } & (
  | { readonly kind: 'assign'; readonly target: Term; readonly value: Term }
  | { readonly kind: 'let'; readonly name: NameTerm; readonly value: Term }
  | { readonly kind: 'call'; readonly call: CallTerm }
  | { readonly kind: 'throw'; readonly exception: NameTerm; readonly value?: Term }
  | {
      readonly kind: 'if';
      readonly condition: Term;
      readonly then: readonly Statement[];
      readonly otherwise: readonly Statement[];
    }
);
