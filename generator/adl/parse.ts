import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { readBytes } from '../../templates/sim/runtime/files.js';
import { decodeText } from '../../templates/sim/runtime/text.js';
import { branchesOf, isConditional, type Branches } from './conditional.js';
import { Mistake, unknownName, type Diagnostics } from './diagnostics.js';
import { asForm, asString, exactly, wordsOf, type Form } from './forms.js';
import { LIMITS } from './limits.js';
import { PACKAGE_ROOT } from './package-root.js';
import { readForms, type Node } from './reader.js';
import type { SourceFile, Span } from './source.js';
import { isSlipOf, nearest } from './spelling.js';

/** A spec's top-level forms, with each `include` and `when` replaced by what it stands for. */
export interface SyntaxTree {
  readonly forms: readonly Form[];
  /** Where to report what the spec lacks altogether. */
  readonly start: Span;
  /** False if some text could not be read, so that any name might be declared in it. */
  readonly whole: boolean;
  /** The words of forms whose brackets or quotes do not pair up. */
  readonly lostWords: readonly string[];
}

const SHIPPED_SPECS = join(PACKAGE_ROOT, 'specs');

export function readSource(path: string): SourceFile {
  return { path, text: decodeText(readBytes(path, LIMITS.fileBytes)) };
}

function identity(path: string): string {
  return existsSync(path) ? realpathSync(path) : path;
}

function specsIn(root: string, folder: string): string[] {
  try {
    const names = readdirSync(join(root, folder), { encoding: 'utf8', recursive: root === SHIPPED_SPECS });
    return names.filter((name) => name.endsWith('.adl')).map((name) => join(folder, name));
  } catch {
    return [];
  }
}

/** Where a file that a spec names is: beside it, or among the shipped specs. */
export function pathOfInclude(name: string, from: string): string | undefined {
  const candidates = isAbsolute(name) ? [name] : [join(dirname(from), name), join(SHIPPED_SPECS, name)];
  return candidates.find((candidate) => existsSync(candidate));
}

export function findInclude(name: string, span: Span): SourceFile {
  const path = pathOfInclude(name, span.file.path);
  if (path === undefined) {
    const meant = nearest(name, [
      ...specsIn(dirname(span.file.path), dirname(name)),
      ...specsIn(SHIPPED_SPECS, ''),
    ]);
    throw new Mistake('include', span, `cannot find '${name}' beside this file or among the shipped specs`, {
      hint: meant && `did you mean '${meant}'?`,
    });
  }
  try {
    return readSource(path);
  } catch (error) {
    throw new Mistake('include', span, (error as Error).message);
  }
}

/** Refuses a file that is plainly something else, with one diagnostic and not one a word. */
function checkIsSpec(file: SourceFile): void {
  const refuse = (start: number, message: string): never => {
    throw new Mistake('syntax', { file, start, end: start + 1 }, message);
  };
  if (file.text.length > LIMITS.fileBytes)
    throw new Mistake(
      'limit',
      { file, start: 0, end: 1 },
      `a spec file has at most ${LIMITS.fileBytes >> 20} MiB`,
    );
  if (file.text.includes('\0')) refuse(0, 'this is a binary file, not a spec');
  const code = file.text.replace(/#.*/g, (comment) => ' '.repeat(comment.length));
  const start = code.search(/[^\s\u200b]/);
  if (start >= 0 && !code.split('\n').some((line) => /^[\s\u200b]*\(/.test(line)))
    refuse(start, 'this is not a spec: no line starts a form such as (architecture …)');
}

/** The forms that a `when` stands for, given what has been read before it. */
export type Choose = (branches: Branches, earlier: SyntaxTree) => readonly Node[];

export function parseSpec(root: SourceFile, diagnostics: Diagnostics, choose: Choose): SyntaxTree {
  const start = { file: root, start: 0, end: 0 };
  const forms: Form[] = [];
  const lostWords: string[] = [];
  const included = new Set<string>();
  let whole = true;
  const essential = (work: () => void): void => {
    if (diagnostics.each([work], (run) => run()).length === 0) whole = false;
  };

  function include(form: Form, chain: readonly SourceFile[]): void {
    const name = asString(exactly(form, 'a file name')[0], 'a quoted file name');
    const file = findInclude(name.text, name.span);
    const key = identity(file.path);
    const loopStart = chain.findIndex(({ path }) => identity(path) === key);
    if (loopStart >= 0) {
      const loop = [...chain.slice(loopStart), file].map(({ path }) => path).join(' -> ');
      throw new Mistake('include', name.span, `include cycle: ${loop}`);
    }
    if (chain.length > LIMITS.includeDepth) {
      throw new Mistake('limit', name.span, `includes nest more than ${LIMITS.includeDepth} deep`);
    }
    if (included.has(key)) return;
    included.add(key);
    visit(file, chain);
  }

  function visit(file: SourceFile, chain: readonly SourceFile[]): void {
    checkIsSpec(file);
    const contents = readForms(file, diagnostics);
    for (const word of contents.lostWords) lostWords.push(word);
    if (contents.lostWords.some((word) => word.toLowerCase() === 'include')) whole = false;
    take(contents.nodes, [...chain, file]);
  }

  function take(nodes: readonly Node[], chain: readonly SourceFile[]): void {
    // Of a run of things that are not forms, such as a form without its brackets, only the first is reported.
    let isAstray = false;
    for (const node of nodes) {
      const isForm = node.kind === 'list' && node.items[0]?.kind === 'atom';
      const form: Form | undefined =
        isForm || !isAstray ? diagnostics.attempt(() => asForm(node)) : undefined;
      isAstray = !form;
      if (!form) {
        for (const word of wordsOf([node])) lostWords.push(word);
      } else if (form.keyword === 'include' || isSlipOf(form.keyword, 'include')) {
        const { keyword, head } = form;
        if (keyword !== 'include') diagnostics.fail(unknownName('form', head.text, head.span, ['include']));
        essential(() => include(form, chain));
      } else if (isConditional(form, forms)) {
        essential(() => take(choose(branchesOf(form), { forms, whole, lostWords, start }), chain));
      } else {
        forms.push(form);
      }
    }
  }

  essential(() => visit(root, []));
  if (forms.length === 0 && diagnostics.failures === 0) {
    diagnostics.error('missing', start, 'the spec is empty', { hint: 'start from a copy of specs/tiny.adl' });
    whole = false;
  }
  return { forms, whole, lostWords, start };
}
