import { any, FALSE, plus } from '../../model/expr/build.js';
import { ILLEGAL_BUNDLE } from '../../model/isa/bundles.js';
import { Printer } from './expression.js';
import { handlerParameters } from './handlers-view.js';
import { actionView, fetchView } from './iss-view.js';
import type { Symbols } from './symbols.js';

/** The instruction-set engine of a processor with bundles. */
export function bundleEngineView(symbols: Symbols): object {
  const { isa, decoder } = symbols.machine;
  const printer = new Printer(({ name }) => ({ text: name }));
  const unfetchable = any(...decoder.fetchFaults.map(({ when }) => when));
  return {
    ...fetchView(symbols),
    unfetchable: unfetchable !== FALSE && printer.boolean(unfetchable),
    following: printer.number(plus(isa.leaves.pc, isa.instructionSize / 8)),
    delaySlots: isa.pc.delaySlots,
    illegalBundle: symbols.exception(ILLEGAL_BUNDLE),
    handlesFiles: handlerParameters(isa).includes('files'),
    fileNames: isa.files.map((file) => symbols.file(file)),
    actions: decoder.actions.map((action) => actionView(action, symbols)),
  };
}
