import { formatMismatch } from '../verify/compare.js';
import { formatDiagram } from './counterexample/diagram.js';
import type { Counterexample, ProofReport, PropertyReport } from './prove.js';

function indented(text: string): string {
  return text.replace(/^(?=.)/gm, '    ');
}

function verdictOf(property: PropertyReport): string {
  if (property.status === 'proved') return `by ${property.method}`;
  if (property.status === 'refuted') return `by a run of ${property.counterexample.cycles} cycles`;
  const known = property.depth > 0 ? `it holds in the first ${property.depth} cycles` : 'nothing is known';
  const advice = { depth: 'raise --depth', time: 'raise --time-limit', memory: 'z3 has no memory for more' };
  return `${known}; ${advice[property.limit]}`;
}

function confirmationOf({ program, waitStates, isModelOnly }: Counterexample): string {
  if (isModelOnly) return 'This is a run of the model. For a wide pipeline, no program is made from it.';
  if (!program?.confirmed) {
    const why =
      waitStates.length > 0
        ? 'The run needs wait states of memory; --fixed-latency leaves those out.'
        : 'The fault may lie in the model alone, or need data that the search did not hit.';
    return `No program was found that shows the fault. ${why}${program ? ' This is the nearest:' : ''}`;
  }
  const shown = program.mismatch ? 'shows the fault' : 'breaks the property';
  return {
    confirmed: `This program ${shown} in the cycle engine and in Icarus:`,
    skipped: `This program ${shown} in the cycle engine. Icarus was skipped, as it is not installed.`,
    'not confirmed': `This program ${shown} in the cycle engine, but not in Icarus:`,
  }[program.icarus];
}

function formatCounterexample(name: string, counterexample: Counterexample): string {
  const { explanation, diagram, waitStates, program } = counterexample;
  const paragraphs = [
    diagram && indented(formatDiagram(diagram)),
    waitStates.length > 0 && `Memory is off its declared latency in cycle ${waitStates.join(', ')}.`,
    confirmationOf(counterexample),
    program && indented(program.source.trimEnd()),
    program?.mismatch && formatMismatch(program.mismatch),
  ];
  return [`${name}: ${explanation}`, ...paragraphs.flatMap((text) => (text ? indented(text) : []))].join(
    '\n\n',
  );
}

/** The counterexamples, then a line for each property. */
export function formatProof({ properties, fixedLatency }: ProofReport): string {
  const width = Math.max(...properties.map(({ name }) => name.length));
  const proved = properties.filter(({ status }) => status === 'proved').length;
  const table = [
    ...properties.map(
      (property) => `${property.status.padEnd(7)}  ${property.name.padEnd(width)}  ${verdictOf(property)}`,
    ),
    `${proved} of ${properties.length} proved${fixedLatency ? ', for memory with no wait states' : ''}`,
  ];
  const counterexamples = properties.flatMap((property) =>
    property.status === 'refuted' ? formatCounterexample(property.name, property.counterexample) : [],
  );
  return [...counterexamples, table.join('\n')].join('\n\n');
}
