import { Mistake } from './diagnostics.js';
import { argument, asForm, isKeyword, unexpected, type Form } from './forms.js';
import type { Node } from './reader.js';

export interface Branches {
  readonly condition: Node;
  readonly then: readonly Node[];
  readonly otherwise: readonly Node[];
}

function startsWith(node: Node | undefined, ...keywords: string[]): boolean {
  return node?.kind === 'list' && keywords.some((keyword) => isKeyword(node.items[0], keyword));
}

/** Whether a form is `(when CONDITION form…)`. A spec may also call a path or a primitive of its own `When`. */
export function isConditional({ keyword, args }: Form, earlier: readonly Form[]): boolean {
  return (
    keyword === 'when' &&
    !(args.length === 1 && startsWith(args[0], 'pipeline', 'parallel')) &&
    !earlier.some((form) => form.keyword === 'primitive' && isKeyword(form.args[0], 'when'))
  );
}

export function branchesOf(form: Form): Branches {
  const condition = argument(form, 0, 'a condition');
  if (condition.kind === 'string') throw unexpected(condition, 'a parameter, or a condition in brackets');
  const body = form.args.slice(1);
  const last = body.at(-1);
  const [then, otherwise] = startsWith(last, 'else') ? [body.slice(0, -1), asForm(last!).args] : [body, []];
  for (const node of [...then, ...otherwise]) {
    if (node.kind !== 'list')
      throw unexpected(node, 'a form', 'a condition with operators stands in brackets: (when (size > 0) …)');
    if (startsWith(node, 'else'))
      throw new Mistake('syntax', node.items[0].span, '(else …) must be the last form of its (when …)');
    if (startsWith(node, 'param'))
      throw new Mistake('syntax', node.items[0].span, 'a parameter cannot be declared inside (when …)', {
        hint: 'declare it before, so that it can be set whatever the condition is',
      });
  }
  return { condition, then, otherwise };
}
