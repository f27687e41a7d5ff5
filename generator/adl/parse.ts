import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { readBytes } from '../../templates/sim/runtime/files.js';
import { decodeText } from '../../templates/sim/runtime/text.js';
import { Mistake, type Diagnostics } from './diagnostics.js';
import { asForm, asString, exactly, type Form } from './forms.js';
import { LIMITS } from './limits.js';
import { PACKAGE_ROOT } from './package-root.js';
import { readForms } from './reader.js';
import type { SourceFile, Span } from './source.js';

/** A spec's top-level forms, with each `include` replaced by what it names. */
export interface SyntaxTree {
  readonly forms: readonly Form[];
  /** Where to report what the spec lacks altogether. */
  readonly start: Span;
  /** False if some text could not be read, so that any name might be declared in it. */
  readonly whole: boolean;
}

const SHIPPED_SPECS = join(PACKAGE_ROOT, 'specs');

export function readSource(path: string): SourceFile {
  return { path, text: decodeText(readBytes(path, LIMITS.fileBytes)) };
}

function identity(path: string): string {
  return existsSync(path) ? realpathSync(path) : path;
}

function findInclude(name: string, span: Span): SourceFile {
  const candidates = isAbsolute(name)
    ? [name]
    : [join(dirname(span.file.path), name), join(SHIPPED_SPECS, name)];
  const path = candidates.find((candidate) => existsSync(candidate));
  if (path === undefined) {
    throw new Mistake('include', span, `cannot find '${name}' beside this file or among the shipped specs`);
  }
  try {
    return readSource(path);
  } catch (error) {
    throw new Mistake('include', span, (error as Error).message);
  }
}

export function parseSpec(root: SourceFile, diagnostics: Diagnostics): SyntaxTree {
  const forms: Form[] = [];
  const included = new Set<string>();
  let whole = true;
  const essential = (work: () => void): void => {
    const before = diagnostics.failures;
    diagnostics.attempt(work);
    whole &&= diagnostics.failures === before;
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
    if (file.text.includes('\0')) {
      throw new Mistake('syntax', { file, start: 0, end: 1 }, 'this is a binary file, not a spec');
    }
    for (const node of readForms(file, diagnostics)) {
      const form = diagnostics.attempt(() => asForm(node));
      if (form?.keyword === 'include') essential(() => include(form, [...chain, file]));
      else if (form) forms.push(form);
    }
  }

  essential(() => visit(root, []));
  return { forms, whole, start: { file: root, start: 0, end: 0 } };
}
