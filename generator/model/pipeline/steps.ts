import { Mistake, type Diagnostics } from '../../adl/diagnostics.js';
import {
  all,
  any,
  constant,
  extend,
  FALSE,
  firstOf,
  mux,
  not,
  plus,
  substitution,
  TRUE,
} from '../expr/build.js';
import { mentions, refsOf, type Expr, type Ref } from '../expr/expr.js';
import { transfersOf, usesDataPort } from '../isa/accesses.js';
import type { Decoder, RegisterSlot } from '../isa/decoder.js';
import { commandExpressions, needsLoadedData, readsTime, restarts, timedLeaves } from '../isa/effects.js';
import { actionsOf } from '../isa/steps.js';
import {
  HOST_SERVICES,
  type Action,
  type InstructionSet,
  type MemoryCommand,
  type Operation,
  type RegisterFile,
} from '../isa/types.js';
import { vectorOperations } from '../isa/vectors.js';
import { fieldsOf, type Fields } from './fields.js';
import type { Route } from './layout.js';
import { readerOn, type Structure } from './paths.js';
import { cyclesIn, opcodeOf, type Unit } from './structure.js';

/** Within a unit: before its memory access, with the loaded data, or with the host's answer. */
export type Phase = 'execute' | 'load' | 'host';

/** An operation computes `value` in `unit`, and carries it on as `field`. */
export interface Step {
  readonly unit: Unit;
  readonly phase: Phase;
  readonly field: Ref;
  readonly value: Expr;
}

/** Where in the pipeline an action does what. */
export interface Plan {
  readonly action: Action;
  readonly route: Route;
  readonly steps: readonly Step[];
  readonly firstUse: ReadonlyMap<RegisterSlot, Unit>;
  readonly finish: ReadonlyMap<RegisterSlot, Unit>;
  readonly writers: ReadonlyMap<RegisterSlot, Unit>;
  /** Where it assigns the PC, if it may. */
  readonly resolver?: Unit;
  /** Whether its operation has several steps. */
  readonly isStepped: boolean;
}

/** Assigns the parts of one action's behaviour to units. Units are places on its route here. */
class Planner {
  private readonly steps: Step[] = [];
  private readonly finish = new Map<RegisterSlot, Unit>();
  private readonly writers = new Map<RegisterSlot, Unit>();
  private readonly leafFields = new Map<Expr, Expr>();
  private readonly readIn = new Map<Expr, number>();
  private readonly last: number;
  private readonly execUnits: readonly Unit[];
  private readonly firstExec: number;
  /** The unit with the data port, or -1. */
  private readonly port: number;
  private address?: { readonly value: Expr; readonly at: number };

  constructor(
    private readonly action: Action,
    private readonly route: Route,
    private readonly isa: InstructionSet,
    private readonly decoder: Decoder,
    private readonly structure: Structure,
    private readonly fields: Fields,
  ) {
    this.last = route.length - 1;
    const execUnits = route.filter(({ kind }) => kind === 'ExecUnit');
    // A path with no ExecUnit, such as a lone MemoryUnit, computes in the first unit that is its own.
    const own = route.find((unit) => unit.kind !== 'IssueUnit' && !structure.declaredLayout.isTrunk(unit));
    this.execUnits = execUnits.length > 0 ? execUnits : [own!];
    this.firstExec = route.indexOf(this.execUnits[0]);
    this.port = route.indexOf(structure.dataPort!);
  }

  plan(operation?: Operation): Plan {
    this.bindLeaves();
    this.planAccess();
    const lastRaise = this.planRaises();
    this.planWrites(lastRaise);
    this.planCalls();
    this.planSets();
    const resolver = this.planJump(operation?.encoding.bytes ?? 0);
    const { steps, fields, finish, writers, action, route } = this;
    for (const data of ['loaded', 'loadedFirst'] as const) {
      if (steps.some(({ value }) => mentions(value, fields[data])))
        steps.push({
          unit: this.structure.dataPort!,
          phase: 'load',
          field: fields[data],
          value: this.isa.leaves[data],
        });
    }
    const firstUse = new Map<RegisterSlot, Unit>();
    for (const slot of this.decoder.sources) {
      const users = steps.filter(({ value }) => mentions(value, fields.value(slot)));
      if (users.length > 0)
        firstUse.set(slot, this.structure.units[Math.min(...users.map(({ unit }) => unit.position))]);
    }
    return {
      action,
      route,
      steps,
      firstUse,
      finish,
      writers,
      resolver,
      isStepped: Boolean(operation?.steps.length),
    };
  }

  private noPath(message: string, edge: string): Mistake {
    return new Mistake('path', this.structure.span, message, {
      hint: `add ${edge} to dtpaths`,
      related: { message: `${this.action.name} needs it`, span: this.action.span },
    });
  }

  private offRoute(unit: Unit, purpose: string): Mistake {
    const { action, route, structure } = this;
    const own = route.filter((one) => !structure.declaredLayout.isTrunk(one)).map(({ name }) => name);
    return new Mistake(
      'path',
      structure.span,
      `the path through ${own.join(', ')} misses ${unit.name}, which ${purpose}`,
      {
        related: { message: `${action.name} takes that path, and needs it`, span: action.span },
      },
    );
  }

  private tooLate(message: string, hint?: string): Mistake {
    const isTimed = readsTime(this.action.behaviour, this.isa);
    return new Mistake('path', this.structure.span, message, {
      hint: isTimed ? `a counter or an input is read only in ${this.route[this.last].name}` : hint,
      related: { message: `as in ${this.action.name}`, span: this.action.span },
    });
  }

  private bindLeaves(): void {
    const { action, fields, structure, leafFields } = this;
    const { sources, immediates } = action.behaviour;
    leafFields.set(this.isa.leaves.pc, fields.pc).set(this.isa.leaves.word, fields.word);
    for (const slot of this.decoder.immediates) {
      const use = slot.uses.get(action);
      if (use) leafFields.set(immediates[use.position].value, fields.value(slot));
    }
    for (const slot of this.decoder.sources) {
      const use = slot.uses.get(action);
      if (!use) continue;
      const { name } = slot.file;
      const reader = readerOn(structure, this.route, slot.file);
      if (!reader) throw this.noPath(`no unit reads ${name}`, `(${name} ${structure.decodeUnit.name})`);
      if (!this.route.includes(reader)) throw this.offRoute(reader, `reads ${name}`);
      leafFields.set(sources[use.position].value, fields.value(slot));
      this.readIn.set(sources[use.position].value, this.route.indexOf(reader));
    }
  }

  /** The first unit that has all that the values need. Loaded data counts from the unit after the load. */
  private earliest(values: readonly (Expr | undefined)[], loadedAt = this.port + 1): number {
    const { leaves } = this.isa;
    const onlyAtTheEnd = [leaves.hostResult, ...timedLeaves(this.isa)];
    const positions = refsOf(values.filter((value) => value !== undefined)).map((leaf) =>
      needsLoadedData(leaf, leaves)
        ? loadedAt
        : onlyAtTheEnd.includes(leaf)
          ? this.last
          : (this.readIn.get(leaf) ?? 0),
    );
    const position = Math.max(this.structure.decodeUnit.position, ...positions);
    if (position <= this.last) return position;
    throw this.tooLate(
      `loaded data arrives after ${this.structure.dataPort!.name}, where only a register can take it`,
    );
  }

  private add(at: number, field: Ref, value: Expr, phase: Phase = 'execute'): void {
    const bindings = new Map(this.leafFields);
    const { loaded, loadedFirst } = this.isa.leaves;
    if (phase !== 'load') bindings.set(loaded, this.fields.loaded).set(loadedFirst, this.fields.loadedFirst);
    if (this.address && (this.address.at < at || phase !== 'execute'))
      bindings.set(this.address.value, this.fields.address);
    const needsHost = mentions(value, this.isa.leaves.hostResult);
    this.steps.push({
      unit: this.route[at],
      phase: needsHost ? 'host' : phase,
      field,
      value: substitution(bindings)(value),
    });
  }

  /** Where an address is worked out. `values` are all that the data port needs, and `early` those that are found with it. */
  private addressUnit(values: readonly (Expr | undefined)[], early = values): number {
    const [port, { name }] = [this.structure.dataPort, this.isa.memories[0]];
    const suggested = this.route.find(({ kind }) => kind === 'MemoryUnit') ?? this.execUnits[0];
    if (!port) throw this.noPath(`no unit can load from or store to ${name}`, `(${suggested.name} ${name})`);
    if (this.port < 0) throw this.offRoute(port, `reaches ${name}`);
    if (this.earliest(values) > this.port)
      throw this.tooLate(`${port.name} reaches memory before the registers for the access are read`);
    return Math.max(this.earliest(early), Math.min(this.firstExec, this.port));
  }

  private planCommand(command: MemoryCommand): void {
    const { fields } = this;
    const { when, address, vector } = command;
    const at = this.addressUnit(commandExpressions(command));
    this.add(at, fields.address, address);
    this.add(at, fields.accesses, when);
    if (!vector) return;
    const number = vectorOperations(this.isa).findIndex((operation) => operation === this.action);
    this.add(at, fields.kernel, constant(number, fields.kernel.width));
    this.add(at, fields.vectorLength, vector.length);
    vector.sources.forEach((source, position) => this.add(at, fields.vectorSource(position), source));
    vector.scalars.forEach((scalar, position) => this.add(at, fields.scalar(position), scalar));
  }

  private planAccess(): void {
    const { fields } = this;
    const { accesses, command } = this.action.behaviour;
    if (command) this.planCommand(command);
    for (const access of accesses) {
      const { when, address, stored, length } = access;
      const at = this.addressUnit([when, address, stored, length], [when, address, length]);
      this.add(at, fields.address, address);
      this.add(at, fields.accesses, when);
      if (length) this.add(at, fields.length, length);
      if (address.args.length > 0) this.address = { value: address, at };
      transfersOf(access, this.isa).forEach(({ stored: data }, beat) => {
        if (data)
          this.add(
            this.port,
            beat ? fields.secondStoreData : fields.storeData,
            extend(data, this.isa.wordSize),
          );
      });
    }
  }

  /** Raises are decided in their order of priority. Returns where the last is. */
  private planRaises(): number {
    const { raises, accesses, command, writes } = this.action.behaviour;
    const { fields, structure } = this;
    const effects = [
      ...(usesDataPort(this.action.behaviour) ? [this.port] : []),
      ...writes.map(({ file }) => this.writersOf(file).at(-1)!),
    ];
    let at = Math.min(this.firstExec, ...effects);
    const groups = new Map<number, typeof raises>();
    for (const raise of raises) {
      at = Math.max(at, this.earliest([raise.when, raise.value]));
      groups.set(at, [...(groups.get(at) ?? []), raise]);
    }
    const isInterruptible = Boolean(this.isa.control?.requests.length || this.isa.bundles);
    [...groups].forEach(([position, group], order) => {
      const add = (field: Ref, value: Expr): void =>
        this.add(position, field, order > 0 || isInterruptible ? mux(fields.faulted, field, value) : value);
      const numberOf = (exception: string): Expr =>
        constant(this.decoder.exceptions.indexOf(exception), fields.exception.width);
      add(fields.faulted, any(...group.map(({ when }) => when)));
      add(
        fields.exception,
        firstOf(group.map(({ when, exception }) => ({ when, value: numberOf(exception) }))),
      );
      add(
        fields.detail,
        firstOf(group.map(({ when, value }) => ({ when, value: value ?? constant(0, this.isa.wordSize) }))),
      );
    });
    if ((accesses.some(({ stored }) => stored) || command?.vector) && at > this.port) {
      throw this.tooLate(`${structure.dataPort!.name} stores before an exception is known`);
    }
    return at;
  }

  private writersOf(file: RegisterFile): number[] {
    const { route, structure } = this;
    const all = structure.dataPaths.filter((path) => path.use === 'write' && path.file === file);
    const own = all.map(({ unit }) => route.indexOf(unit)).filter((at) => at >= 0);
    if (own.length > 0) return own.sort((a, b) => a - b);
    if (all.length > 0) throw this.offRoute(all[0].unit, `writes ${file.name}`);
    throw this.noPath(`no unit writes ${file.name}`, `(${route[this.last].name} ${file.name})`);
  }

  private planWrites(lastRaise: number): void {
    const { action, structure, execUnits, route, port } = this;
    const { writes, calls } = action.behaviour;
    const slowest = execUnits.reduce((best, unit) =>
      cyclesIn(unit, action) > cyclesIn(best, action) ? unit : best,
    );
    const finisher = execUnits.find(({ finishes }) => finishes.has(opcodeOf(action))) ?? execUnits.at(-1)!;
    const cancelledAt = calls.some(({ service }) => service === 'exit') ? this.last : lastRaise;

    const results = this.decoder.destinations.flatMap((slot) => {
      const use = slot.uses.get(action);
      if (!use) return [];
      const { value, file, when = TRUE } = writes[use.position];
      const loads = needsLoadedData(value, this.isa.leaves);
      const byHost = mentions(value, this.isa.leaves.hostResult);
      const withTheLoad =
        loads && !byHost && this.earliest([value], port) === port && this.earliest([when]) <= port;
      const known = withTheLoad ? port : this.earliest([value, when]);
      const [computed, finished] = [slowest, finisher].map((unit) => (loads ? 0 : route.indexOf(unit)));
      return [{ slot, value, when, file, withTheLoad, known, computed, finished }];
    });

    for (const { slot, value, when, file, withTheLoad, known, computed, finished } of results) {
      const reader = readerOn(structure, route, file);
      // Of several units that write the file, the first that has all the results for it, as two may go to one register.
      const alike = results.filter((other) => other.file === file);
      const due = Math.max(
        cancelledAt,
        route.indexOf(reader!),
        ...alike.flatMap((one) => [one.known, one.computed, one.finished]),
      );
      const candidates = this.writersOf(file);
      const writer = candidates.find((candidate) => candidate >= due) ?? candidates.at(-1)!;
      const { name } = route[writer];
      const at = Math.max(known, Math.min(computed, writer));
      if (Math.max(at, cancelledAt) > writer) {
        throw this.tooLate(
          `${name} writes ${file.name} before the result is certain, in ${route[Math.max(at, cancelledAt)].name}`,
          `add (${route[Math.max(at, cancelledAt)].name} ${file.name}) to dtpaths`,
        );
      }
      if (structure.layout.precedes(route[writer], reader))
        throw this.tooLate(`${name} writes ${file.name} before ${reader!.name} reads it`);
      this.add(at, this.fields.value(slot), value, withTheLoad ? 'load' : 'execute');
      if (when !== TRUE)
        this.add(
          Math.max(this.earliest([when]), Math.min(this.firstExec, at)),
          this.fields.omits(slot),
          not(when),
        );
      this.finish.set(slot, route[Math.max(at, Math.min(finished, writer))]);
      this.writers.set(slot, route[writer]);
    }
    this.checkWritePorts();
  }

  /** Writes that take several turns begin before the operation ends, which two things cannot bear. */
  private checkWritePorts(): void {
    const { action, structure, writers } = this;
    for (const { unit, use, file, ports = Infinity, span } of structure.dataPaths) {
      const count = [...writers].filter(([slot, writer]) => slot.file === file && writer === unit).length;
      if (use !== 'write' || count <= ports) continue;
      const byHost = action.behaviour.calls.some(({ service }) => service === 'write');
      if (!byHost && !readsTime(action.behaviour, this.isa) && structure.readers.get(file!) !== unit)
        continue;
      throw new Mistake('path', span, `${unit.name} needs ${count} write ports to ${file!.name}`, {
        hint: `writes cannot take turns in the unit that reads the file, nor with a value from the host, a counter or an input`,
        related: { message: `as in ${action.name}`, span: action.span },
      });
    }
  }

  private planCalls(): void {
    const { calls } = this.action.behaviour;
    const { fields, last } = this;
    if (calls.length === 0) return;
    this.earliest(calls.flatMap(({ when, args }) => [when, ...args]));
    const exits = calls.filter(({ service }) => service === 'exit');
    const numberOf = (service: (typeof HOST_SERVICES)[number]): Expr =>
      constant(HOST_SERVICES.indexOf(service), fields.service.width);
    this.add(last, fields.calls, any(...calls.map(({ when }) => when)));
    if (exits.length > 0) this.add(last, fields.exits, any(...exits.map(({ when }) => when)));
    this.add(
      last,
      fields.service,
      firstOf(calls.map(({ when, service }) => ({ when, value: numberOf(service) }))),
    );
    for (let position = 0; calls.some(({ args }) => args[position]); position++) {
      const choices = calls.flatMap(({ when, args }) =>
        args[position] ? [{ when, value: args[position] }] : [],
      );
      this.add(last, fields.argument(position), firstOf(choices));
    }
  }

  private planSets(): void {
    for (const { register, when, value } of this.action.behaviour.sets) {
      this.earliest([when, value]);
      this.add(this.last, this.fields.sets(register), when);
      this.add(this.last, this.fields.setting(register), value);
    }
  }

  private planJump(bytes: number): Unit | undefined {
    const { action, fields, structure, isa, route } = this;
    const { jump, refetches, sets, annuls = FALSE } = action.behaviour;
    const mayRestart = restarts(action.behaviour);
    if (!jump && !mayRestart) return undefined;
    const needed = this.earliest([jump?.when, jump?.target, annuls]);
    const planAnnulment = (at: number, skips: Expr): void => {
      if (annuls === FALSE) return;
      this.add(at, fields.annuls, annuls);
      this.add(at, fields.skips, skips);
    };
    if (mayRestart || !jump) {
      const unit = route[this.last];
      const following = plus(isa.leaves.pc, bytes);
      this.add(
        this.last,
        fields.taken(unit),
        refetches
          ? TRUE
          : any(...sets.map(({ when, isEarly }) => (isEarly ? FALSE : when)), jump?.when ?? FALSE, annuls),
      );
      if (!isa.pc.hasDelaySlot) {
        this.add(this.last, fields.target(unit), jump ? mux(jump.when, jump.target, following) : following);
      } else if (jump) {
        this.add(this.last, fields.jumpsOnRestart, all(jump.when, not(annuls)));
        planAnnulment(this.last, all(annuls, not(jump.when)));
        this.add(this.last, fields.target(unit), jump.target);
      }
      return unit;
    }
    const resolver = structure.resolvers.find(
      ({ unit, opcodes }) => route.indexOf(unit) >= needed && (opcodes?.has(opcodeOf(action)) ?? true),
    );
    if (!resolver) {
      const suggested = route[Math.max(needed, this.firstExec)].name;
      const which = structure.resolvers.length > 0 ? ` for ${action.name}` : '';
      throw this.noPath(`no unit can assign the PC${which}`, `(${suggested} ${isa.pc.name})`);
    }
    const at = Math.max(needed, Math.min(this.firstExec, route.indexOf(resolver.unit)));
    this.add(at, fields.taken(resolver.unit), any(jump.when, annuls));
    planAnnulment(at, not(jump.when));
    this.add(at, fields.target(resolver.unit), jump.target);
    return resolver.unit;
  }
}

export function planSteps(
  isa: InstructionSet,
  decoder: Decoder,
  structure: Structure,
  diagnostics: Diagnostics,
): Plan[] {
  const fields = fieldsOf(isa, decoder, structure);
  const operations = new Map(isa.operations.flatMap((one) => actionsOf(one).map((action) => [action, one])));
  return diagnostics.strictly(() =>
    diagnostics
      .each(decoder.actions, (action) =>
        (structure.routes.get(operations.get(action)!) ?? [structure.mainRoute]).map((route) =>
          new Planner(action, route, isa, decoder, structure, fields).plan(operations.get(action)),
        ),
      )
      .flat(),
  );
}
