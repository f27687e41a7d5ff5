import { Diagnostics } from '../../adl/diagnostics.js';
import { parseSpec, readSource, type SyntaxTree } from '../../adl/parse.js';
import type { Overrides } from '../context.js';
import { withPathsSetApart } from '../pipeline/read-layout.js';
import { paramsOf } from './configure.js';
import { answerOf, switchesOf } from './switches.js';

/** All that can be set in a spec, in any branch of any `when`. It costs far less than elaborating. */
export class Knobs {
  /** False if some of the spec could not be read, so that it may have others. */
  readonly areKnown: boolean;
  readonly names: ReadonlySet<string>;
  private readonly params?: SyntaxTree;
  private readonly switches: ReadonlyMap<string, boolean>;

  constructor(spec: string) {
    const [source, ignored] = [readSource(spec), new Diagnostics()];
    const tree = ignored.withinLimits(() =>
      withPathsSetApart(parseSpec(source, ignored, ({ then, otherwise }) => [...then, ...otherwise])),
    );
    this.areKnown = tree !== undefined && tree.whole && tree.lostWords.length === 0;
    this.params = tree && { ...tree, forms: tree.forms.filter(({ keyword }) => keyword === 'param') };
    this.switches = tree ? switchesOf(tree) : new Map();
    this.names = new Set(this.valuesUnder({}).keys());
  }

  /** The value of every knob. Throws a `UsageError` if a setting is of the wrong kind. */
  valuesUnder(settings: Overrides): Map<string, string> {
    const params = (this.params && paramsOf(this.params, settings)?.paramTexts) ?? {};
    const switches = [...this.switches].flatMap(([name, usual]) => {
      if (Object.hasOwn(params, name)) return [];
      const isOn = Object.hasOwn(settings, name) ? answerOf(name, settings[name]) : usual;
      return [[name, isOn ? 'yes' : 'no'] as const];
    });
    return new Map([...Object.entries(params), ...switches]);
  }
}
