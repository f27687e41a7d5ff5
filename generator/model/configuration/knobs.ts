import { Diagnostics } from '../../adl/diagnostics.js';
import { parseSpec, readSource, type SyntaxTree } from '../../adl/parse.js';
import type { Node } from '../../adl/reader.js';
import type { SourceFile } from '../../adl/source.js';
import { computed, type Overrides } from '../context.js';
import { withPathsSetApart } from '../pipeline/read-layout.js';
import { configure, paramsOf } from './configure.js';
import { answerOf, applySwitches, isSwitch, switchesOf } from './switches.js';

function only(settings: Overrides, wanted: (name: string) => boolean): Overrides {
  return Object.fromEntries(Object.entries(settings).filter(([name]) => wanted(name)));
}

/** All that can be set in a spec, in any branch of any `when`. It costs far less than elaborating. */
export class Knobs {
  /** False if some of the spec could not be read, so that it may have others. */
  readonly areKnown: boolean;
  readonly names: ReadonlySet<string>;
  private readonly source: SourceFile;
  private readonly params?: SyntaxTree;
  private readonly conditions: Node[] = [];
  /** By the way that each of the conditions goes. */
  private readonly trees = new Map<string, SyntaxTree | undefined>();

  constructor(spec: string) {
    this.source = readSource(spec);
    const ignored = new Diagnostics();
    const tree = ignored.withinLimits(() =>
      withPathsSetApart(
        parseSpec(this.source, ignored, ({ condition, then, otherwise }) => {
          this.conditions.push(condition);
          return [...then, ...otherwise];
        }),
      ),
    );
    this.areKnown = tree !== undefined && tree.whole && tree.lostWords.length === 0;
    this.params = tree && { ...tree, forms: tree.forms.filter(({ keyword }) => keyword === 'param') };
    this.names = new Set([...this.paramsUnder({}).keys(), ...(tree ? switchesOf(tree).keys() : [])]);
  }

  /** The value of every parameter. Throws a `UsageError` if a setting is of the wrong kind. */
  paramsUnder(settings: Overrides): Map<string, string> {
    return new Map(Object.entries((this.params && paramsOf(this.params, settings)?.paramTexts) ?? {}));
  }

  /** What a switch is set to, or else whether the spec has that part or bypass under the other settings. Throws likewise. */
  isOn(name: string, settings: Overrides): boolean | undefined {
    if (Object.hasOwn(settings, name)) return answerOf(name, settings[name]);
    const tree = this.treeUnder(settings);
    if (!tree?.whole) return undefined;
    const usual = switchesOf(tree);
    const turned = only(settings, (one) => usual.has(one));
    return switchesOf(applySwitches(tree, turned).tree).get(name) ?? false;
  }

  private treeUnder(settings: Overrides): SyntaxTree | undefined {
    const [context, ignored] = [this.params && paramsOf(this.params, settings), new Diagnostics()];
    if (!context) return undefined;
    const { params } = context;
    const ways = this.conditions
      .map((condition) => new Diagnostics().attempt(() => computed(condition, params) !== 0n))
      .join();
    if (!this.trees.has(ways)) {
      const set = only(settings, (name) => params.has(name) || !isSwitch(name));
      this.trees.set(
        ways,
        ignored.withinLimits(() => configure(this.source, set, ignored).tree),
      );
    }
    return this.trees.get(ways);
  }
}
