import type { Ref } from '../expr/expr.js';
import type { Decoder } from '../isa/decoder.js';
import type { Action, InstructionSet } from '../isa/types.js';
import { Ages } from './ages.js';
import { Design } from './design.js';
import { field } from './fields.js';
import type { SharedWrite, SlotWrite } from './file-ports.js';
import type { Structure } from './paths.js';
import type { Prediction } from './prediction.js';
import { Stage } from './stage.js';
import type { Plan } from './steps.js';
import type { Unit } from './structure.js';

/** The design of a pipeline whose units hold one operation each. */
export class Derivation extends Design {
  readonly stages: readonly Stage[];
  /** In an order that agrees with all that is fixed about ages. */
  readonly youngestFirst: readonly Stage[];
  readonly ages: Ages;
  readonly slotWrites: SlotWrite[] = [];
  readonly sharedWrites: SharedWrite[] = [];
  prediction?: Prediction;

  constructor(isa: InstructionSet, decoder: Decoder, structure: Structure, plans: readonly Plan[]) {
    super(isa, decoder, structure, plans);
    this.stages = structure.units.map((unit) => new Stage(this, unit));
    this.ages = new Ages(this);
    const ranks = this.ages.ranks();
    this.youngestFirst = this.stages.toSorted((a, b) => ranks.get(b.unit)! - ranks.get(a.unit)!);
  }

  stageOf(unit: Unit): Stage {
    return this.stages[unit.position];
  }

  traitField(name: string, actions: ReadonlySet<Action>): Ref {
    const created = field(name, 1);
    const known = this.fieldNets.get(created)?.actions;
    if (known?.size === actions.size && [...actions].every((action) => known.has(action))) return created;
    if (this.fieldNets.has(created) || this.comesFromDecoder(created))
      return this.traitField(`${name}_`, actions);
    this.common.set(created, this.structure.decodeUnit.position);
    this.fieldNets.set(created, { kind: 'trait', actions });
    return created;
  }
}
