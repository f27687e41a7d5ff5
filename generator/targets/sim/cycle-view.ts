import { all, any, isConstant, not, termsOf, TRUE } from '../../model/expr/build.js';
import type { Expr, Ref } from '../../model/expr/expr.js';
import { HOST_SERVICES } from '../../model/isa/types.js';
import {
  outputsOf,
  type Assignment,
  type Block,
  type Dispatch,
  type Selection,
  type Update,
} from '../../model/netlist/netlist.js';
import { scopesOf } from '../../model/pipeline/derive.js';
import { STALL_CAUSES } from '../../model/pipeline/stage.js';
import { commentText, pascalCase, Scope } from '../names.js';
import { branchesOf, type Branches } from './branches.js';
import { CycleLocals, runsOfUnits } from './cycle-locals.js';
import { casesOf } from './dispatch.js';
import type { Printer } from './expression.js';
import { oldestFirst } from './oldest-view.js';
import { portView, type CycleNames } from './port-view.js';
import { scheduleCycle, type ScheduledEdge } from './schedule.js';
import { RARE, type Symbols } from './symbols.js';
import { compileCycles } from './wasm/cycles.js';
import { inParts } from './wide/parts.js';
import { scheduleWideCycle } from './wide/schedule.js';

/** Turns the schedule of a cycle into what the primitives print. */
class CycleView extends CycleLocals {
  view(): object {
    const { logic, effects, edges, holds, probes, registers, nets, onlyForTraces } = this.schedule;
    const { pipeline } = this.symbols.machine;
    const types = new Scope();
    const blockViews = (blocks: readonly Block[]): object[] =>
      blocks.map((block) => ({ primitive: block.primitive, about: block.about, ...this.block(block) }));
    const edgeView = ({ when, about, snapshots, updates }: ScheduledEdge) => ({
      when: when !== TRUE && this.printer.boolean(when),
      about,
      snapshots: snapshots.map(({ target, value }) => ({
        name: this.local(target),
        value: this.printer.local(value),
      })),
      // Where the edge is split, each latch's comment would stand several times.
      updates: blockViews(
        edges.length > 1 ? updates.map((update) => ({ ...update, about: undefined })) : updates,
      ),
    });
    const occupied = oldestFirst(this);
    const cycle = {
      units: runsOfUnits(logic).map((blocks) => ({
        name: blocks[0].unit,
        blocks: blockViews(blocks),
        holds: holds
          .filter(({ after }) => blocks.includes(after))
          .map((hold) => ({ ...edgeView(hold), effects: blockViews(hold.effects) })),
      })),
      effects: blockViews(effects),
      edges: edges.map(edgeView),
      probes: [...probes].map(([name, value]) => ({ name, value: this.probe(value) })),
    };
    return {
      ...(pipeline.wide && !this.isOrdinary ? inParts(cycle, this) : cycle),
      latches: scopesOf(pipeline)
        .filter(({ name }) => !pipeline.wide || registers.some(({ scope }) => scope === name))
        .map(({ name }) => ({
          unit: name,
          name: this.latch(name),
          type: types.fresh(`${pascalCase(name)}Latch`),
          fields: registers
            .filter(({ scope }) => scope === name)
            .map((net) => {
              const { initial, about } = nets.get(net)!;
              return {
                name: this.symbols.field(net),
                initial: initial ? this.symbolic(net, initial) : '0',
                about: about ?? (onlyForTraces.has(net) && 'Only for traces.'),
              };
            }),
        })),
      isOrdinary: this.isOrdinary,
      words: this.locals.fresh('words'),
      state: registers.map((net) => ({ local: this.local(net), field: this.field(net) })),
      assumed: this.schedule.assumed.map(({ target, value }) => ({
        field: this.field(target),
        value: this.printer.number(value),
      })),
      ordinaryIf: pipeline.wide ? [] : this.ordinaryIf(),
      first: occupied.at(-1),
      oldestFirst: occupied.slice(0, -1),
      stallCauses: STALL_CAUSES.map(pascalCase),
    };
  }

  /** What the latches must be like for an ordinary cycle. The decoding unit is tested in the cycle itself. */
  private ordinaryIf(): string[] {
    const { registers, nets } = this.schedule;
    return registers.flatMap((net) => {
      const { kind, isFault } = nets.get(net)!;
      const valid = this.symbols.machine.pipeline.control.find(({ unit }) => unit.name === net.scope)!.valid;
      if (kind === 'action') return [`(${this.field(net)} & Trait.${RARE}) === 0`];
      return isFault ? [this.printer.boolean(this.schedule.resolve(any(not(valid), not(net))))] : [];
    });
  }

  private get names(): CycleNames {
    const { symbols, printer, isOrdinary, schedule } = this;
    return {
      ...{ symbols, printer, isOrdinary, resolve: schedule.resolve },
      local: (net) => this.local(net),
      own: (port, name) => this.own(port, name),
      symbolic: (value, kind) => this.symbolic(undefined, value, printer, kind),
    };
  }

  private probe(value: Expr): string {
    const isAction = value.kind === 'ref' && this.schedule.nets.get(value)?.kind === 'action';
    return isAction ? `${this.printer.number(value)} & Trait.OP_MASK` : this.printer.number(value);
  }

  /** A value for `net`, with names in place of the numbers of causes, exceptions and services. */
  private symbolic(
    net: Ref | undefined,
    value: Expr,
    printer = this.printer,
    kind = net && this.schedule.nets.get(net)?.kind,
  ): string {
    const { exceptions } = this.symbols.machine.decoder;
    const names = {
      cause: ['Stall', STALL_CAUSES],
      exception: ['Exception', exceptions],
      service: ['Service', HOST_SERVICES],
    } as const;
    if (kind === 'cause' || kind === 'exception' || kind === 'service') {
      if (isConstant(value)) {
        const name = names[kind][1][Number(value.value)];
        return `${names[kind][0]}.${kind === 'exception' ? this.symbols.exception(name) : pascalCase(name)}`;
      }
      const [condition, ...branches] = value.args;
      if (value.kind === 'mux')
        return `(${printer.boolean(condition)} ? ${branches.map((branch) => this.symbolic(net, branch, printer, kind)).join(' : ')})`;
    }
    return net && this.isBoolean(net) && !this.isRegister(net)
      ? printer.boolean(value)
      : printer.number(value);
  }

  private assignments(list: readonly Assignment[], printer = this.printer): object[] {
    return list.map(({ target, value }) => {
      const text = this.symbolic(target, value, printer);
      // V8 cannot tell what a call gives unless it inlines that, and would then box the variable everywhere.
      const isOpaque = this.isOrdinary && target.width > 1 && /(?<!Math\.\w+)(?<=\w)\(/.test(text);
      return {
        target: this.leaf(target).text,
        value: isOpaque && !text.endsWith('| 0)') ? `${text} | 0` : text,
      };
    });
  }

  private branches({ plain, tests }: Branches, printer: Printer): object {
    return {
      plain: this.assignments(plain, printer),
      tests: tests.map(({ when, then, otherwise }) => ({
        when: printer.boolean(when),
        then: this.branches(then, printer),
        otherwise: this.branches(otherwise, printer),
      })),
    };
  }

  private block(block: Block): object {
    switch (block.kind) {
      case 'selection':
        return { selection: this.selection(block) };
      case 'dispatch':
        return { dispatch: this.dispatch(block) };
      case 'update':
        return { update: this.update(block) };
      case 'port':
        return { [block.port]: portView(block, this.names) };
    }
  }

  private declarations(outputs: readonly Ref[], values: readonly Expr[]): object[] {
    return outputs.map((net, at) => ({
      name: this.local(net),
      type: this.isBoolean(net) ? 'boolean' : 'number',
      value: this.symbolic(net, values[at]),
      about: this.schedule.nets.get(net)?.about,
    }));
  }

  private selection({ outputs, choices }: Selection): object {
    const [first] = choices;
    if (choices.length === 1) return { constants: this.declarations(outputs, first.values) };
    // The first choice is the one in which nothing is to be done, so it gives the starting values.
    const changes = (values: readonly Expr[]): Assignment[] =>
      outputs.flatMap((target, at) =>
        values[at] === first.values[at] ? [] : [{ target, value: values[at] }],
      );
    return {
      variables: this.declarations(outputs, first.values),
      needed: this.printer.boolean(negate(first.when)),
      choices: choices.slice(1).map(({ when, values, about }) => ({
        when: when !== TRUE && this.printer.boolean(when),
        about,
        assignments: this.assignments(changes(values)),
      })),
    };
  }

  private dispatch(dispatch: Dispatch): object {
    const { outputs, defaults, action, when } = dispatch;
    const { symbols } = this;
    const { alarms } = this.schedule;
    return {
      variables: this.declarations(outputs, defaults).filter((_, at) => !alarms.includes(outputs[at])),
      when: when !== TRUE && this.printer.boolean(when),
      op: this.printer.number(action),
      cases: casesOf(dispatch, symbols, this.access && outputsOf(this.access).at(0)).map(
        ({ actions, steps }) => {
          const hints = new Map(
            steps.toReversed().map(({ target, value }) => [value, target.name.replace(/^next_/, '')]),
          );
          const address = steps.find(({ target }) => target.name === 'address');
          if (address) hints.set(address.value, 'address');
          const { printer, temporaries } = this.printer.sharing(
            steps.map(({ value }) => value),
            this.locals.inner(),
            hints,
          );
          return {
            ops: actions.map((acting) => ({ name: symbols.action(acting), text: commentText(acting.text) })),
            temporaries,
            alarms: steps
              .filter(({ target }) => alarms.includes(target))
              .map(({ value }) => printer.boolean(value)),
            assignments: this.branches(
              branchesOf(
                steps.filter(({ target }) => !alarms.includes(target)),
                (value) => printer.hasName(value),
              ),
              printer,
            ),
          };
        },
      ),
    };
  }

  private update({ cases }: Update): object {
    const isTraced = ({ target }: Assignment): boolean => this.schedule.onlyForTraces.has(target);
    return {
      always: cases[0].when === TRUE,
      cases: cases.map(({ when, assignments }) => ({
        when: when !== TRUE && this.printer.boolean(when),
        assignments: this.assignments(assignments.filter((assignment) => !isTraced(assignment))),
        traced: this.assignments(assignments.filter(isTraced)),
      })),
    };
  }
}

/** `!a && !b` for `a || b`, which reads better than a negated bracket. */
function negate(condition: Expr): Expr {
  return all(...termsOf('or', condition).map(not));
}

export function cycleViews(symbols: Symbols): {
  anyCycle: { shared?: { name: string }[] };
  ordinaryCycle: object;
  compiled?: object;
} {
  const schedule = symbols.machine.pipeline.wide ? scheduleWideCycle : scheduleCycle;
  const general = schedule(symbols);
  const ordinary = schedule(symbols, general);
  const assumed = ordinary.assumed.filter(({ target }) => general.registers.includes(target));
  const compiled = compileCycles(symbols, ordinary);
  // Of a wide pipeline's ordinary cycle, only the state is printed.
  const unprinted = symbols.machine.pipeline.wide && { logic: [], effects: [], edges: [] };
  return {
    compiled: compiled && {
      places: JSON.stringify(compiled.places),
      base64: Buffer.from(compiled.module)
        .toString('base64')
        .match(/.{1,100}/g),
    },
    anyCycle: new CycleView(symbols, general, false).view(),
    ordinaryCycle: new CycleView(symbols, { ...ordinary, assumed, ...unprinted }, true).view(),
  };
}
