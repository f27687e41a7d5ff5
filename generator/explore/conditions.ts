import { UsageError } from '../adl/errors.js';
import { suggestion } from '../adl/spelling.js';
import { isSwitch } from '../model/configuration/switches.js';
import { TRUTHS } from '../model/configuration/truths.js';
import { Constraint, type Scope } from './constraint.js';
import { isMetric, metricOf, metricsOf, requireMeasured, type Figures } from './metrics.js';
import type { Design, Space } from './space.js';
import type { Study } from './study.js';
import { canonical } from './values.js';

/** A setting of the wrong kind rules nothing out: the point is reported as invalid when it runs. */
function unlessInvalid<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

/** A study's `where`. What can be told from the knobs is told before a point runs. */
export class Conditions {
  private readonly constraints: readonly Constraint[];

  constructor(
    study: Study,
    private readonly space: Space,
  ) {
    const all = space.bases.map(({ knobs }) => knobs);
    const knobs = new Set(all.flatMap(({ names }) => [...names]));
    const values = [
      ...TRUTHS.keys(),
      ...space.varied.flatMap(([, choices]) => choices),
      ...space.bases.flatMap(({ params, knobs }) => [
        ...Object.values(params),
        ...knobs.paramsUnder({}).values(),
      ]),
    ];
    const words = new Set(values.map((value) => String(value).toLowerCase()));
    const kindOf = (name: string): 'name' | 'word' => {
      if (knobs.has(name) && isMetric(name) && metricsOf(study).includes(name))
        throw new UsageError(`${name} is both a parameter and a figure; rename the parameter`);
      if (knobs.has(name)) return 'name';
      if (isMetric(name)) requireMeasured(name, study);
      if (isMetric(name)) return 'name';
      if (words.has(name.toLowerCase())) return 'word';
      if (all.some(({ areKnown }) => !areKnown)) return 'name';
      const known = [...[...knobs].filter((knob) => isSwitch(knob) === isSwitch(name)), ...metricsOf(study)];
      const hint = suggestion(name, known);
      throw new UsageError(`'${name}' is no knob, value or figure of this study${hint ? `; ${hint}` : ''}`);
    };
    this.constraints = (study.where ?? []).map((text) => new Constraint(text, kindOf));
  }

  /** Whether a design may yet meet every condition. */
  allow(design: Design): boolean {
    if (this.constraints.length === 0) return true;
    const scope = this.scopeOf(design);
    return this.constraints.every((constraint) => constraint.holds(scope) !== false);
  }

  /** A condition on a parameter that the spec lacks does not bind it. One on a figure that is missing is not met. */
  unmetBy(design: Design, figures: Figures): string[] {
    if (this.constraints.length === 0) return [];
    const scope = this.scopeOf(design, figures);
    const lacksFigure = ({ names }: Constraint): boolean =>
      [...names].some((name) => isMetric(name) && scope(name) === undefined);
    return this.constraints
      .filter((constraint) => !(constraint.holds(scope) ?? !lacksFigure(constraint)))
      .map(({ text }) => text);
  }

  private scopeOf({ spec, params }: Design, figures?: Figures): Scope {
    const knobs = this.space.knobsOf(spec);
    const values = unlessInvalid(() => knobs.paramsUnder(params));
    return (name) => {
      if (values?.has(name)) return canonical(values.get(name)!);
      const isOn = values && isSwitch(name) ? unlessInvalid(() => knobs.isOn(name, params)) : undefined;
      if (isOn !== undefined) return Number(isOn);
      return figures && isMetric(name) ? metricOf(figures, name) : undefined;
    };
  }
}
