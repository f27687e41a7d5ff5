import { FALSE } from '../../model/expr/build.js';
import { portsOf } from '../../model/netlist/netlist.js';
import { oldestOf } from '../../model/pipeline/derive.js';
import type { CycleLocals } from './cycle-locals.js';
import { Printer } from './expression.js';

/** Where the oldest operation is, as it can be told between cycles. */
export function oldestFirst(names: CycleLocals): object[] {
  const { symbols, schedule } = names;
  const { isa, pipeline } = symbols.machine;
  const printer: Printer = new Printer((net) => {
    const read = portsOf(pipeline.netlist, 'read').find(({ results }) => results.value === net);
    return read
      ? {
          text: `this.state.files[${[...isa.files, ...symbols.tables].indexOf(read.file!)}][${printer.number(read.inputs.index)}]`,
        }
      : names.leaf(net);
  });
  const oldest = oldestOf(pipeline).map(({ when, pc }) => ({
    when: schedule.resolve(when),
    pc,
  }));
  return oldest
    .filter(({ when }) => when !== FALSE)
    .map(({ when, pc }, at, { length }) => ({
      valid: at < length - 1 && printer.boolean(when),
      pc: printer.number(pc),
    }));
}
