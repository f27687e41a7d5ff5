import { mustBeAlone } from '../../model/bundle-rules.js';
import { binary, FALSE, isConstant, plus, ref, substitution, TRUE } from '../../model/expr/build.js';
import { refsOf, type Expr, type Ref } from '../../model/expr/expr.js';
import { groupBy } from '../../model/group-by.js';
import { transfersOf } from '../../model/isa/accesses.js';
import { contextOf, type Slot } from '../../model/isa/decoder.js';
import { expressionsOf, handlerExpressions } from '../../model/isa/effects.js';
import type { Action, InstructionSet } from '../../model/isa/types.js';
import { vectorOperations } from '../../model/isa/vectors.js';
import { camelCase, commentText, pascalCase } from '../names.js';
import { Printer, type Temporary } from './expression.js';
import { handlerParameters } from './handlers-view.js';
import { vectorLiteral } from './hierarchy-view.js';
import type { Symbols } from './symbols.js';
import { withoutWideValues } from './wide.js';

const TIME = 'cycles + retired, this.instructions + retired';

function loadText(bytes: number, address: string, symbols: Symbols): string {
  const { memories, control } = symbols.machine.isa;
  const fromMemory = symbols.loadCall(bytes, address);
  if (!memories[0].devices) return fromMemory;
  const now = `${control ? 'cycles' : 'this.instructions'} + retired`;
  return `(this.devices.has(${address}) ? this.devices.load(${address}, ${bytes}, ${now}) : ${fromMemory})`;
}

/** One case of the instruction-set engine. It reads the behaviour, and nothing of the pipeline. */
export function actionView(action: Action, symbols: Symbols): object {
  const { isa, decoder } = symbols.machine;
  const { behaviour } = action;
  const { jump, annuls, command } = behaviour;
  const scope = symbols.locals.inner();
  const fromEntry = (slots: readonly Slot[], position: number, suffix: string): string => {
    const slot = slots.find(({ uses }) => uses.get(action)?.position === position)!;
    const { decoded } = slot.uses.get(action)!;
    return isConstant(decoded)
      ? `${decoded.value}`
      : `decoded[entry + Entry.${symbols.entry(`${slot.name}_${suffix}`)}]`;
  };

  const names = new Map<Ref, string>([
    [isa.leaves.pc, 'pc'],
    [isa.leaves.word, 'word'],
    [isa.leaves.hostResult, 'answer'],
    [isa.leaves.inputs, 'inputs'],
  ]);
  const declare = (leaf: Ref, value: string): Temporary => ({
    name: names.set(leaf, scope.fresh(camelCase(leaf.name))).get(leaf)!,
    value,
  });
  const inputs = [
    ...behaviour.sources.map(({ value, file }, at) =>
      declare(value, `${symbols.file(file)}[${fromEntry(decoder.sources, at, 'index')}]`),
    ),
    ...behaviour.immediates.map(({ value }, at) =>
      declare(value, fromEntry(decoder.immediates, at, 'value')),
    ),
  ];

  // Control registers are read before any is written.
  for (const leaf of refsOf(expressionsOf(behaviour))) {
    const value = symbols.controlLeaf(leaf, TIME);
    if (value && behaviour.sets.length > 0) inputs.push(declare(leaf, value));
    else if (value) names.set(leaf, value);
  }

  const access = behaviour.accesses.at(0);
  const transfers = access ? transfersOf(access, isa) : [];
  const dataLeaves = [isa.leaves.loadedFirst, isa.leaves.loaded].slice(2 - transfers.length);
  const bind = substitution(
    new Map(dataLeaves.map((leaf, at) => [leaf, symbols.loadOf(transfers[at].bytes, `${at}`)])),
  );
  const offset = (address: string, { name }: Ref): string =>
    name === '0'
      ? address
      : new Printer(() => ({ text: address })).number(plus(isa.leaves.pc, isa.wordSize / 8));
  const hints = new Map(behaviour.names.map(({ name, value }) => [bind(value), name]));
  const needsAnswer = (expr: Expr): boolean => refsOf([expr]).includes(isa.leaves.hostResult);
  const roots = expressionsOf({
    ...behaviour,
    accesses: transfers.map((transfer) => ({ ...access!, ...transfer })),
  }).map(bind);
  const printerAt = (address: string, named?: Expr): Printer =>
    new Printer(
      (leaf) => ({ text: names.get(leaf) ?? loadText(leaf.width / 8, offset(address, leaf), symbols) }),
      new Map(named && [[named, { text: address }]]),
      symbols.callable,
    );
  const address = scope.fresh('address');
  const addressed = printerAt(address, access && withoutWideValues(access.address));
  if (access) {
    const { printer, temporaries } = printerAt('').sharing([access.address], scope, hints);
    inputs.push(...temporaries, { name: address, value: printer.number(access.address) });
  }
  const early = addressed.sharing(
    roots.filter((root) => !needsAnswer(root)),
    scope,
    hints,
  );
  const late = early.printer.sharing(roots.filter(needsAnswer), scope, hints);
  const number = (expr: Expr): string => late.printer.number(bind(expr));
  const guard = (when: Expr): string | undefined =>
    when === TRUE ? undefined : late.printer.boolean(bind(when));

  return {
    op: symbols.action(action),
    text: commentText(action.text),
    inputs: [...inputs, ...early.temporaries],
    raises: behaviour.raises.map(({ when, exception, value }) => ({
      when: guard(when),
      exception: symbols.exception(exception),
      detail: value ? number(value) : '0',
      hasDetail: value !== undefined,
    })),
    goesOn: !behaviour.raises.some(({ when }) => when === TRUE),
    stores: transfers.flatMap(({ address: place, bytes, stored, length }) =>
      stored
        ? [
            {
              when: guard(access!.when),
              address: number(place),
              bytes: length ? number(length) : bytes,
              value: number(stored),
            },
          ]
        : [],
    ),
    timedLoad: access &&
      !access.stored &&
      isa.memories[0].devices?.timer && { when: guard(access.when), address },
    vector: command?.vector && {
      when: guard(command.when),
      wordBytes: isa.wordSize / 8,
      operation: vectorLiteral({
        kernel: `${vectorOperations(isa).findIndex((operation) => operation === action)}`,
        length: number(command.vector.length),
        destination: number(command.address),
        sources: command.vector.sources.map(number),
        scalars: command.vector.scalars.map(number),
      }),
    },
    calls: behaviour.calls.map(({ when, service, args }) => ({
      when: guard(when),
      service: pascalCase(service),
      exits: service === 'exit',
      args: args.map(number).join(', '),
    })),
    alwaysExits: behaviour.calls.some(({ service, when }) => service === 'exit' && when === TRUE),
    asksHost: roots.some(needsAnswer),
    answered: late.temporaries,
    writes: behaviour.writes.map(({ file, value, when = TRUE, latency = 1 }, at) => ({
      when: guard(when),
      latency,
      file: symbols.file(file),
      number: isa.files.indexOf(file),
      index: fromEntry(decoder.destinations, at, 'index'),
      value: number(value),
    })),
    sets: behaviour.sets.map(({ register, when, value }) => ({
      when: guard(when),
      statement: symbols.setControl(register, number(value), TIME),
    })),
    restarts: behaviour.sets.some(({ isEarly }) => !isEarly),
    isAlone: isa.bundles && mustBeAlone(action, isa),
    jump: jump && jump.when !== FALSE && { when: guard(jump.when), target: number(jump.target) },
    annuls: annuls && { when: guard(annuls) },
  };
}

/** Whether a handler asks which delay slot it has interrupted. */
export function tracksSlots({ pc, control, leaves }: InstructionSet): boolean {
  return (
    pc.hasDelaySlot && refsOf(control?.handlers.flatMap(handlerExpressions) ?? []).includes(leaves.delayed)
  );
}

/** How to read the bits at `pc`, and how `word` follows from those `bits` where it is not the same. */
export function fetchView(symbols: Symbols): { fetch: string; word: string | false } {
  const { fetch, leaves, instructionSize } = symbols.machine.isa;
  const printer = new Printer(({ name }) => ({ text: name }));
  const fromBits = substitution(new Map([[leaves.word, ref('', 'bits', instructionSize)]]));
  return {
    fetch: symbols.fetchCall(printer.number(fetch.address)),
    word: fetch.word !== leaves.word && printer.number(fromBits(fetch.word)),
  };
}

export function instructionSetView(symbols: Symbols): object {
  const { isa, decoder } = symbols.machine;
  const slotsOf = (action: Action) => decoder.destinations.filter(({ uses }) => uses.has(action));
  const slots = Array.from({ length: isa.pc.delaySlots }, (_, at) =>
    symbols.locals.of(`slot ${at}`, at ? `slotPc${at + 1}` : 'slotPc'),
  );
  const after = (address: string, count: number): string =>
    new Printer(({ name }) => ({ text: name })).number(
      plus(ref('', address, isa.wordSize), count * isa.modes[0].longest),
    );
  const print = (expr: Expr): string =>
    new Printer((leaf) => ({ text: symbols.controlLeaf(leaf) ?? leaf.name })).number(expr);
  const context = contextOf(decoder, (leaf) =>
    leaf === isa.leaves.step ? ref('', 'step', decoder.nextStep!.width) : leaf,
  );
  const writers = decoder.actions.filter((action) => slotsOf(action).length > 0);
  return {
    ...fetchView(symbols),
    tracedWord: print(isa.fetch.traced),
    context: context && print(context),
    hasSteps: decoder.nextStep !== undefined,
    handlerExtras: handlerParameters(isa).map((name) =>
      name === 'files' ? 'this.files' : slots.length > 0 ? `this.${slots[0]}` : after('pc', 1),
    ),
    followingPc:
      slots.length > 0 ? after(slots.at(-1)!, 1) : print(binary('add', isa.leaves.pc, isa.fetch.length)),
    slots: slots.map((name, at) => ({
      name,
      first: after('entry', at + 1),
      inSequence: after('this.nextPc', at + 1),
      next: slots.at(at + 1) ?? 'nextPc',
    })),
    sequential: print(binary('add', isa.leaves.pc, isa.fetch.length)),
    fileNames: isa.files.map((file) => symbols.file(file)),
    afterTarget: after('nextPc', 1),
    slotMask: 2 ** slots.length - 1,
    tracksSlots: tracksSlots(isa),
    actions: decoder.actions.map((action) => actionView(action, symbols)),
    zeros: isa.files.flatMap((file) =>
      file.zero === undefined ? [] : [{ file: symbols.file(file), index: file.zero }],
    ),
    traced: groupBy(writers, (action) =>
      slotsOf(action)
        .map(({ name }) => name)
        .join(),
    ).map((actions) => ({
      ops: actions.map((action) => symbols.action(action)),
      writes: slotsOf(actions[0]).map(({ name, file }) => ({
        file: isa.files.indexOf(file),
        entry: symbols.entry(`${name}_index`),
      })),
    })),
  };
}
