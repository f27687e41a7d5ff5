import { dirname, isAbsolute, join } from 'node:path';
import { isAlias, isMap, isScalar, isSeq, parseDocument, type Document, type Node } from 'yaml';
import { parseInterrupt } from '../../templates/sim/runtime/control.js';
import { formatPlace } from '../../templates/sim/runtime/text.js';
import { UsageError } from '../adl/errors.js';
import { pathOfInclude, readSource } from '../adl/parse.js';
import { placeOf, type SourceFile } from '../adl/source.js';
import { nearest } from '../adl/spelling.js';
import { DEVICE_NAMES } from '../synth/devices.js';
import { metricNamed } from './metrics.js';
import { SEARCHES, type Configuration, type Study } from './study.js';
import { canonical, parseValues } from './values.js';

export const STUDY_FILE = /\.(ya?ml|json)$/i;
const STUDY_VERSION = 1;

type Readers<Fields> = { readonly [Key in keyof Fields]-?: (node: Node) => Fields[Key] };

/** Every scalar is read as text, so that `no`, `0x10` and `1_000` mean what they do on the command line. */
class StudyReader {
  private readonly document: Document;

  constructor(private readonly file: SourceFile) {
    this.document = parseDocument(file.text, { schema: 'failsafe', prettyErrors: false });
  }

  read(): Study {
    const { errors, warnings, contents } = this.document;
    // YAML takes the `!fast` of a condition for a tag, and would drop it with a mere warning.
    const problem = [...errors, ...warnings].sort((a, b) => a.pos[0] - b.pos[0]).at(0);
    if (problem?.code === 'TAG_RESOLVE_FAILED')
      throw this.fault(problem.pos, "a value that starts with '!' must stand in quotes");
    if (problem) throw this.fault(problem.pos, problem.message);
    if (!contents) throw this.fault([0, 0], 'the study is empty');
    // A later version may have keys that this one does not know.
    const version = this.entries(contents).find(([key]) => this.text(key) === 'version')?.[1];
    if (version && this.text(version) !== String(STUDY_VERSION))
      throw this.fault(version.range, `this adlgen reads studies of version ${STUDY_VERSION}`);
    const specs = (node: Node): string[] => this.items(node).map((item) => this.spec(item));
    const { spec, ...study } = this.fields<Study & { spec: string[]; version: number }>(contents, {
      version: () => STUDY_VERSION,
      title: (node) => this.text(node),
      spec: specs,
      specs,
      programs: (node) =>
        isMap(node)
          ? this.table(node, (path) => this.path(path))
          : this.items(node).map((item) => this.path(item)),
      configurations: (node) => this.entries(node).map(([name, body]) => this.configuration(name, body)),
      vary: (node) =>
        this.table(node, (values) => this.items(values).flatMap((item) => this.parsed(item, parseValues))),
      set: (node) => this.settings(node),
      where: (node) => this.items(node).map((item) => this.text(item)),
      objectives: (node) =>
        this.items(node).flatMap((item) =>
          this.parsed(item, (text) => text.split(/\s*,\s*/).map(metricNamed)),
        ),
      search: (node) => this.choice(node, SEARCHES),
      budget: (node) => this.count(node, 1),
      seed: (node) => this.count(node, 0),
      maxCycles: (node) => this.count(node, 1),
      interrupts: (node) => this.items(node).map((item) => this.parsed(item, parseInterrupt)),
      schedule: (node) => this.flag(node),
      sequential: (node) => this.flag(node),
      templates: (node) => this.path(node),
      synth: (node) => this.flag(node),
      clock: (node) => this.flag(node),
      device: (node) => this.choice(node, DEVICE_NAMES),
      liberty: (node) => this.path(node),
    });
    return { ...study, specs: [...(spec ?? []), ...(study.specs ?? [])], programs: study.programs ?? [] };
  }

  private configuration(name: Node, body: Node): Configuration {
    const isBare = isScalar(body) && body.value === '';
    const readers: Readers<Omit<Configuration, 'name'>> = {
      spec: (node) => this.spec(node),
      set: (node) => this.settings(node),
      programs: (node) => this.table(node, (path) => this.path(path)),
    };
    return { name: this.text(name), ...(isBare ? {} : this.fields(body, readers)) };
  }

  private fault(range: readonly number[] | null | undefined, message: string): UsageError {
    const [start, end] = range ?? [0, 0];
    return new UsageError(formatPlace(placeOf({ file: this.file, start, end }), message));
  }

  private resolved(node: unknown, owner: Node): Node {
    const found = isAlias(node) ? node.resolve(this.document) : (node as Node | null);
    if (!found) throw this.fault((isAlias(node) ? node : owner).range, 'a value is missing here');
    return found;
  }

  private entries(node: Node): [key: Node, value: Node][] {
    if (!isMap(node)) throw this.fault(node.range, 'expected names with values, as in name: value');
    return node.items.map(({ key, value }) => [
      this.resolved(key, node),
      this.resolved(value, (key as Node | null) ?? node),
    ]);
  }

  /** A single value stands for a list of one. */
  private items(node: Node): Node[] {
    return isSeq(node) ? node.items.map((item) => this.resolved(item, node)) : [node];
  }

  private table<Result>(node: Node, read: (value: Node) => Result): Record<string, Result> {
    return Object.fromEntries(this.entries(node).map(([key, value]) => [this.text(key), read(value)]));
  }

  private fields<Fields>(node: Node, readers: Readers<Fields>): Partial<Fields> {
    const known = Object.keys(readers) as (keyof Fields & string)[];
    const found: Partial<Fields> = {};
    for (const [key, value] of this.entries(node)) {
      const text = this.text(key);
      // As on the command line, `max-cycles` will do.
      const name = known.find((one) => one.toLowerCase() === text.toLowerCase().replace(/[-_]/g, ''));
      if (name === undefined) {
        const meant = nearest(text, known);
        const hint = meant ? `did you mean '${meant}'?` : `the keys here are ${known.join(', ')}`;
        throw this.fault(key.range, `unknown key '${text}'; ${hint}`);
      }
      if (name in found) throw this.fault(key.range, `${name} is given twice`);
      const isNull = isScalar(value) && value.type === 'PLAIN' && value.value === 'null';
      if (!isNull) found[name] = readers[name](value);
    }
    return found;
  }

  private text(node: Node): string {
    if (!isScalar(node)) throw this.fault(node.range, 'expected one value');
    const text = String(node.value).trim();
    if (text === '') throw this.fault(node.range, 'a value is missing here');
    return text;
  }

  private parsed<Result>(node: Node, parse: (text: string) => Result): Result {
    const text = this.text(node);
    try {
      return parse(text);
    } catch (error) {
      throw this.fault(node.range, (error as Error).message);
    }
  }

  private settings(node: Node): Study['set'] {
    return this.table(node, (value) => canonical(this.text(value)));
  }

  private choice<Choice extends string>(node: Node, choices: readonly Choice[]): Choice {
    const found = choices.find((choice) => choice === this.text(node).toLowerCase());
    if (!found) throw this.fault(node.range, `expected ${choices.join(' or ')}`);
    return found;
  }

  private flag(node: Node): boolean {
    return ['true', 'yes'].includes(this.choice(node, ['true', 'false', 'yes', 'no']));
  }

  private count(node: Node, least: number): number {
    const count = Number(canonical(this.text(node)));
    if (Number.isSafeInteger(count) && count >= least) return count;
    throw this.fault(node.range, `expected a whole number from ${least} up`);
  }

  private path(node: Node): string {
    const path = this.text(node).replaceAll('\\', '/');
    return isAbsolute(path) ? path : join(dirname(this.file.path), path);
  }

  /** Like an include, a spec is looked for beside the study and then among the shipped ones. */
  private spec(node: Node): string {
    return pathOfInclude(this.text(node), this.file.path) ?? this.path(node);
  }
}

/** Reads a study from YAML or JSON. Paths in it start from its own folder. */
export function loadStudy(path: string): Study {
  return new StudyReader(readSource(path)).read();
}
