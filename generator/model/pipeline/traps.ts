import {
  all,
  any,
  concat,
  constant,
  equal,
  FALSE,
  firstOf,
  mux,
  not,
  plus,
  substitution,
  type Rewrite,
} from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import { groupBy } from '../group-by.js';
import type { Handler, Source } from '../isa/types.js';
import { CONTROL, DATA } from '../netlist/builder.js';
import type { Net } from '../netlist/netlist.js';
import type { RetiredJumps } from './delay-slots.js';
import type { Seat } from './seat.js';

const DECISION: Net = { ...CONTROL, dependsOnData: true };

/** What the last unit does about an exception. */
export interface Trap {
  /** Whether a handler takes it, given that there is one. */
  readonly isHandled: Expr;
  readonly taken: Expr;
  readonly target?: Expr;
  /** Whether the handler has the operation tried again. */
  readonly retries: Expr;
}

function numberOf({ pipeline: { decoder, fields } }: Seat, exception: string): Expr {
  return constant(decoder.exceptions.indexOf(exception), fields.exception.width);
}

/**
 * An exception from outside is given to an operation as it leaves the FetchUnits, and then travels as
 * its own would. The control registers that allow it cannot change before it is taken: an operation that
 * writes one discards this.
 */
export function buildRequest(stage: Seat): void {
  const { isa, fields, controlValues } = stage.pipeline;
  const requests = isa.control?.requests ?? [];
  if (requests.length === 0) return;
  const bind = substitution(controlValues);
  const choices = requests.map(({ when, exception }) => ({
    when: bind(when),
    value: numberOf(stage, exception),
  }));
  const about = 'An exception from outside takes the place of this operation.';
  const isRequested = stage.net('interrupted', 1, { ...DECISION, isFault: true, about });
  stage.pipeline.netlist.equation('control-unit', isRequested, any(...choices.map(({ when }) => when)));
  const inputs = bind(isa.leaves.inputs);
  stage.set(fields.faulted, isRequested);
  stage.set(
    fields.exception,
    stage.signal('control-unit', 'interrupt', firstOf(choices), { kind: 'exception' }),
  );
  stage.set(
    fields.detail,
    stage.signal(
      'control-unit',
      'interrupt_inputs',
      mux(isRequested, inputs, constant(0, isa.wordSize)),
      DATA,
    ),
  );
}

/** The inputs that a trap answers: those that raised it, and those that its handler masks. */
function acknowledged(stage: Seat, serves: ReadonlyMap<Handler, Expr>): Expr {
  const { isa, fields } = stage.pipeline;
  const { inputs, requests } = isa.control!;
  const bits = inputs.map((_, input) =>
    any(
      ...requests.map(({ exception, inputs: own }) =>
        own.includes(input) ? equal(stage.get(fields.exception), numberOf(stage, exception)) : FALSE,
      ),
      ...[...serves].map(([{ masks }, when]) => (masks.includes(input) ? when : FALSE)),
    ),
  );
  return concat(...bits.reverse());
}

/** Every older operation has written its results, so a handler reads the files as they are. */
function withHandlerReads(
  stage: Seat,
  handlers: readonly Handler[],
  bind: Rewrite,
): (handler: Handler) => Rewrite {
  const values = new Map<Source, Expr>();
  const sources = handlers.flatMap((handler) => handler.sources);
  groupBy(sources, ({ file, index }) => `${file.name} ${index.id}`).forEach((alike, at) => {
    const [{ file, index }] = alike;
    const value = stage.net(`handler_${file.name}_source${at}`, file.width, DATA);
    stage.port('register-file', 'read', { index: bind(index) }, { value }, file);
    for (const source of alike) values.set(source, value);
  });
  return (handler) => {
    const read = substitution(new Map(handler.sources.map((source) => [source.value, values.get(source)!])));
    return (expr) => read(bind(expr));
  };
}

/** A trap cancels every write in flight, so a handler's own meet no hazard. Handlers share their ports. */
function buildHandlerWrites(
  stage: Seat,
  serves: ReadonlyMap<Handler, Expr>,
  taken: Expr,
  within: (handler: Handler) => Rewrite,
): void {
  const { isa, netlist } = stage.pipeline;
  for (const file of isa.files) {
    const lists = [...serves].map(([handler, when]) => ({
      when,
      bind: within(handler),
      writes: handler.writes.filter((write) => write.file === file),
    }));
    for (let at = 0; lists.some(({ writes }) => at < writes.length); at++) {
      const writing = lists.filter(({ writes }) => at < writes.length);
      const named = (name: string, value: Expr): Expr =>
        stage.signal('control-unit', `handler_${file.name}_${name}${at}`, value, DATA);
      const [index, value] = (['index', 'value'] as const).map((part) =>
        named(
          part,
          firstOf(writing.map(({ when, bind, writes }) => ({ when, value: bind(writes[at][part]) }))),
        ),
      );
      const isZero = file.zero === undefined ? FALSE : equal(index, file.zero);
      const enable = named('write', all(taken, any(...writing.map(({ when }) => when)), not(isZero)));
      netlist.blocks.push({
        ...{ kind: 'port', unit: stage.scope, primitive: 'register-file', port: 'write' },
        ...{ file, isByHandler: true, inputs: { enable, index, value }, results: {} },
      });
    }
  }
}

/** Timing rule 8: the last unit writes control registers, for an operation that retires or for a handler. */
export function buildTrap(stage: Seat, retires: Expr, jumps?: RetiredJumps): Trap {
  const { isa, decoder, fields, controlValues, netlist } = stage.pipeline;
  const { control, leaves } = isa;
  if (!control) return { isHandled: FALSE, taken: FALSE, retries: FALSE };
  const [exception, pc, detail] = [fields.exception, fields.pc, fields.detail].map((one) => stage.get(one));
  const raisable = ({ causes }: Handler) =>
    [...causes]
      .filter(([name]) => decoder.exceptions.includes(name))
      .map(([name, cause]) => ({
        when: equal(exception, numberOf(stage, name)),
        value: constant(cause, isa.wordSize),
      }));
  const handlers = control.handlers.filter((handler) => raisable(handler).length > 0);
  const cause =
    handlers.length > 0
      ? stage.signal('control-unit', 'cause', firstOf(handlers.flatMap(raisable)), DATA)
      : pc;
  const bind = substitution(
    new Map([
      ...controlValues,
      [leaves.pc, pc],
      [leaves.cause, cause],
      [leaves.detail, detail],
      [leaves.delayed, jumps?.delayed ?? constant(0, isa.wordSize)],
      [leaves.following, jumps?.resume ?? plus(pc, isa.modes[0].longest)],
    ]),
  );
  const within = withHandlerReads(stage, handlers, bind);
  const serves = new Map(
    handlers.map((handler) => {
      const listed = any(...raisable(handler).map(({ when }) => when));
      return [
        handler,
        stage.signal('control-unit', `for_${handler.name}`, all(listed, bind(handler.when)), DATA),
      ];
    }),
  );
  const isHandled = stage.signal('control-unit', 'is_handled', any(...serves.values()), DECISION);
  const taken = stage.signal('controller', 'traps', all(stage.advance, stage.get(fields.faulted), isHandled));

  const commits = stage.signal('control-unit', 'commits', all(retires, not(stage.get(fields.exits))), DATA);
  for (const register of control.registers) {
    const byHandlers = [...serves].flatMap(([handler, when]) =>
      handler.sets
        .filter((set) => set.register === register)
        .map((set) => ({
          when: all(taken, when, within(handler)(set.when)),
          value: within(handler)(set.value),
        })),
    );
    const isSet = stage.get(fields.sets(register));
    const writes = [
      ...byHandlers,
      ...(isSet === FALSE ? [] : [{ when: all(commits, isSet), value: stage.get(fields.setting(register)) }]),
    ];
    if (writes.length === 0) continue;
    const alike = groupBy(writes, ({ value }) => value).map((group) => ({
      ...group[0],
      when: any(...group.map(({ when }) => when)),
    }));
    const inputs = {
      enable: stage.signal(
        'control-unit',
        `writes_${register.name}`,
        any(...alike.map(({ when }) => when)),
        DATA,
      ),
      value: stage.signal('control-unit', `new_${register.name}`, firstOf(alike), DATA),
    };
    netlist.blocks.push({
      kind: 'port',
      unit: stage.scope,
      primitive: 'control-unit',
      port: 'set',
      register,
      inputs,
      results: {},
    });
  }
  buildHandlerWrites(stage, serves, taken, within);
  if (handlers.length === 0) return { isHandled, taken, retries: FALSE };
  const answered = control.inputs.length > 0 && { acknowledge: acknowledged(stage, serves) };
  stage.port('control-unit', 'trap', { enable: taken, exception, pc, detail, ...answered });
  const exits = [...serves].map(([handler, when]) => {
    const [jumps, target] = [handler.jump.when, handler.jump.target].map(within(handler));
    return { when, jumps, value: mux(jumps, target, pc) };
  });
  const retries = all(taken, any(...exits.map(({ when, jumps }) => all(when, not(jumps)))));
  return {
    isHandled,
    taken,
    retries,
    target: stage.signal('control-unit', 'handler_address', firstOf(exits), DATA),
  };
}
