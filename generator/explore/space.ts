import { UsageError } from '../adl/errors.js';
import { suggestion } from '../adl/spelling.js';
import { Knobs } from '../model/configuration/knobs.js';
import { isSwitch, unknownSwitch } from '../model/configuration/switches.js';
import type { Overrides } from '../model/context.js';
import { programsOf, type Configuration, type Study, type Value } from './study.js';
import { canonical } from './values.js';

/** A choice on each axis of a space. The first picks the spec and the configuration, and each other a knob's value. */
export type Genes = readonly number[];

/** A point, before it is measured. */
export interface Design {
  readonly spec: string;
  readonly configuration?: string;
  readonly params: Readonly<Record<string, Value>>;
  readonly programs: ReadonlyMap<string, string>;
}

interface Base extends Design {
  readonly knobs: Knobs;
  /** For each varied knob: whether the spec has it, and the configuration leaves it open. */
  readonly turns: readonly boolean[];
}

function takes(knobs: Knobs, name: string): boolean {
  return !knobs.areKnown || knobs.names.has(name);
}

function refuseUnknown(what: string, names: readonly string[], among: readonly Knobs[]): void {
  const name = names.find((one) => !among.some((knobs) => takes(knobs, one)));
  if (name === undefined) return;
  const known = [...new Set(among.flatMap((knobs) => [...knobs.names]))];
  if (isSwitch(name)) throw new UsageError(`${what} ${name}: ${unknownSwitch(name, known.filter(isSwitch))}`);
  const hint = suggestion(
    name,
    known.filter((one) => !isSwitch(one)),
  );
  const lack = among.length > 1 ? 'no spec has such a parameter' : 'the spec has no such parameter';
  throw new UsageError(`${what} ${name}: ${lack}${hint ? `; ${hint}` : ''}`);
}

function canonicalSet(set: Overrides): [string, Value][] {
  return Object.entries(set).map(([name, value]) => [name, canonical(value)]);
}

/** All the points of a study. A knob that one of several specs lacks is left out of that spec's points. */
export class Space {
  /** How many choices each axis has. */
  readonly axes: readonly number[];
  readonly varied: readonly (readonly [name: string, values: readonly Value[]])[];
  readonly bases: readonly Base[];
  private readonly knobsBySpec = new Map<string, Knobs>();

  constructor(private readonly study: Study) {
    const { specs = [], configurations = [], vary = {}, set = {} } = study;
    this.varied = Object.entries(vary).map(([name, values]) => {
      if (values.length === 0) throw new UsageError(`cannot vary ${name}: it has no values`);
      if (Object.hasOwn(set, name)) throw new UsageError(`${name} is both set and varied`);
      return [name, [...new Set(values.map(canonical))]];
    });
    this.bases = (configurations.length > 0 ? configurations : [undefined]).flatMap((configuration) => {
      const own = configuration?.spec === undefined ? [...new Set(specs)] : [configuration.spec];
      if (own.length === 0) throw new UsageError('a study needs a spec: an .adl file');
      const knobs = own.map((spec) => this.knobsOf(spec));
      refuseUnknown(`${configuration?.name} cannot set`, Object.keys(configuration?.set ?? {}), knobs);
      return own.map((spec) => this.baseOf(spec, configuration));
    });
    const all = [...this.knobsBySpec.values()];
    refuseUnknown('cannot vary', Object.keys(vary), all);
    refuseUnknown('cannot set', Object.keys(set), all);
    this.refuseUnused();
    this.axes = [this.bases.length, ...this.varied.map(([, values]) => values.length)];
  }

  /** The number of distinct points. */
  get size(): number {
    const sizes = this.bases.map((_, base) =>
      this.axesOf(base).reduce((product, count) => product * count, 1),
    );
    return sizes.reduce((sum, size) => sum + size);
  }

  /** The choices that a base has for each knob. */
  axesOf(base: number): number[] {
    return this.bases[base].turns.map((turns, at) => (turns ? this.axes[at + 1] : 1));
  }

  /** Equal for genes that differ only in knobs that their spec does not take. */
  identityOf([base, ...choices]: Genes): string {
    return [base, ...choices.filter((_, at) => this.bases[base].turns[at])].join();
  }

  designOf([base, ...choices]: Genes): Design {
    const { spec, configuration, params, programs, turns } = this.bases[base];
    const chosen = this.varied.map(([name, values], at) => [name, values[choices[at]]] as const);
    return {
      spec,
      configuration,
      programs,
      params: { ...params, ...Object.fromEntries(chosen.filter((_, at) => turns[at])) },
    };
  }

  knobsOf(spec: string): Knobs {
    if (!this.knobsBySpec.has(spec)) this.knobsBySpec.set(spec, new Knobs(spec));
    return this.knobsBySpec.get(spec)!;
  }

  /** What a configuration has of its own comes first, so what all of them have would be ignored. */
  private refuseUnused(): void {
    const { specs = [], configurations = [], vary = {}, set = {} } = this.study;
    if (configurations.length === 0) return;
    if (specs.length > 0 && configurations.every(({ spec }) => spec !== undefined))
      throw new UsageError(`no point would use ${specs.join(', ')}: every configuration has its own spec`);
    const isOpen = (name: string): boolean =>
      configurations.some(
        ({ spec, set: own = {} }) =>
          !Object.hasOwn(own, name) &&
          (spec === undefined ? specs : [spec]).some((one) => takes(this.knobsOf(one), name)),
      );
    const name = Object.keys({ ...vary, ...set }).find((one) => !isOpen(one));
    if (name !== undefined)
      throw new UsageError(
        `cannot ${Object.hasOwn(vary, name) ? 'vary' : 'set'} ${name}: every configuration that has it sets it`,
      );
  }

  private baseOf(spec: string, configuration?: Configuration): Base {
    const knobs = this.knobsOf(spec);
    const { name, set = {}, programs: own = {} } = configuration ?? {};
    const programs = programsOf(this.study);
    for (const [program, path] of Object.entries(own)) {
      if (!programs.has(program))
        throw new UsageError(
          `${name} replaces ${program}, but the study's programs are ${[...programs.keys()].join(', ')}`,
        );
      programs.set(program, path);
    }
    const params = canonicalSet({ ...this.study.set, ...set }).filter(([knob]) => takes(knobs, knob));
    const turns = this.varied.map(([knob]) => takes(knobs, knob) && !Object.hasOwn(set, knob));
    return { spec, configuration: name, params: Object.fromEntries(params), programs, knobs, turns };
  }
}
