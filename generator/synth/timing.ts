/** A port of a placed cell: `cell/port`. */
export type Pin = string;

/** Delays in picoseconds. */
export interface TimingGraph {
  /** For each pin, the pins that lead to it. */
  readonly arcs: Map<Pin, { readonly from: Pin; readonly delay: number }[]>;
  /** From the clock edge to an output, and from an input to the next edge. */
  readonly launches: Map<Pin, number>;
  readonly setups: Map<Pin, number>;
}

export interface TimedPath {
  readonly period: number;
  readonly pins: readonly { readonly pin: Pin; readonly arrival: number }[];
}

export function addArc({ arcs }: TimingGraph, from: Pin, to: Pin, delay: number): void {
  if (!arcs.has(to)) arcs.set(to, []);
  arcs.get(to)!.push({ from, delay });
}

/** Reads the SDF that nextpnr writes, which has one entry a line. As in nextpnr, the clock has no skew. */
export function readSdf(text: string): TimingGraph {
  const graph: TimingGraph = { arcs: new Map(), launches: new Map(), setups: new Map() };
  let cell = '';
  for (const line of text.split('\n')) {
    const [keyword, first, second] = line
      .replace(/[()\\]|(pos|neg)edge/g, '')
      .trim()
      .split(/ +/);
    const delay = Number(/\([\d.]+:[\d.]+:([\d.]+)\)/.exec(line)?.[1]);
    if (keyword === 'INSTANCE') cell = first;
    else if (keyword === 'INTERCONNECT') addArc(graph, first, second, delay);
    else if (keyword === 'SETUPHOLD') graph.setups.set(`${cell}/${first}`, delay);
    else if (keyword === 'IOPATH' && /^[RW]?CLK$/.test(first)) graph.launches.set(`${cell}/${second}`, delay);
    else if (keyword === 'IOPATH') addArc(graph, `${cell}/${first}`, `${cell}/${second}`, delay);
  }
  return graph;
}

/** The slowest path from one clock edge to the next. */
export function longestPath({ arcs, launches, setups }: TimingGraph): TimedPath {
  const latest = new Map<Pin, { arrival: number; from?: Pin }>();
  const arrivalAt = (pin: Pin): number => {
    let known = latest.get(pin);
    if (known) return known.arrival;
    latest.set(pin, (known = { arrival: launches.get(pin) ?? -Infinity }));
    for (const { from, delay } of arcs.get(pin) ?? []) {
      const arrival = arrivalAt(from) + delay;
      if (arrival > known.arrival) Object.assign(known, { arrival, from });
    }
    return known.arrival;
  };
  const { end, period } = [...setups]
    .map(([pin, setup]) => ({ end: pin, period: arrivalAt(pin) + setup }))
    .reduce((a, b) => (b.period > a.period ? b : a));
  const pins = [];
  for (let pin: Pin | undefined = end; pin !== undefined; pin = latest.get(pin)!.from)
    pins.unshift({ pin, arrival: arrivalAt(pin) });
  return { period, pins };
}
