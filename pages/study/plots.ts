import { scaleLinear, scaleLog, type ScaleContinuousNumeric } from 'd3-scale';
import type { PagePoint } from '../../generator/explore/report/page-data.js';
import { checkbox, classes, html, menu, svg } from '../dom.js';
import { colour, compareCells, formatted, legend, type View } from './view.js';

const BOX = { width: 440, height: 330, left: 68, right: 16, top: 12, bottom: 44 };
const MOST_PLOTS = 3;

interface Style {
  isLogarithmic: boolean;
  colourOf: (point: PagePoint) => string;
}

interface Dot {
  readonly point: PagePoint;
  readonly x: number;
  readonly y: number;
}

type Scale = ScaleContinuousNumeric<number, number>;

function scaleOf(values: readonly number[], range: [number, number], isLogarithmic: boolean): Scale {
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  if (isLogarithmic && least > 0) return scaleLog([least / 1.1, most * 1.1], range);
  const margin = (most - least) / 20 || most / 20 || 1;
  return scaleLinear([Math.max(0, least - margin), most + margin], range);
}

function ticksOf(scale: Scale): { at: number; text: string }[] {
  const [least, most] = scale.domain();
  // A narrow logarithmic axis has no round ticks of its own.
  const ticks = most / least < 10 ? scaleLinear([least, most], [0, 1]).ticks(5) : scale.ticks(5);
  const digits = Math.min(12, 2 + Math.ceil(Math.log10(most / (most - least))));
  const format = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: digits });
  return ticks
    .filter((value) => ticks.length <= 10 || /^[0.]*[13]/.test(String(value)))
    .map((value) => ({ at: scale(value), text: format.format(value) }));
}

/** The steps through the points that no other beats in the two figures shown. */
function staircase(dots: readonly Dot[], moreIsBetter: readonly boolean[]): string {
  // On the screen, less is further left but further down.
  const [across, down] = [moreIsBetter[0] ? -1 : 1, moreIsBetter[1] ? 1 : -1];
  const sorted = dots
    .filter(({ point }) => !point.isExcluded)
    .sort((a, b) => across * (a.x - b.x) || down * (a.y - b.y));
  const steps: Dot[] = [];
  for (const dot of sorted) if (steps.length === 0 || down * (dot.y - steps.at(-1)!.y) < 0) steps.push(dot);
  return steps.map(({ x, y }, at) => (at === 0 ? `M${x},${y}` : `H${x}V${y}`)).join('');
}

function picture(view: View, axes: readonly number[], style: Style): Element {
  const { width, height, left, right, top, bottom } = BOX;
  const metrics = axes.map((at) => view.data.metrics[at]);
  const points = view.data.points.filter(({ figures }) => axes.every((at) => figures[at] !== null));
  if (points.length === 0) return html('p', {}, ['No point has these figures.']);
  const [across, up] = axes.map((at) => points.map(({ figures }) => figures[at]!));
  const x = scaleOf(across, [left, width - right], style.isLogarithmic);
  const y = scaleOf(up, [height - bottom, top], style.isLogarithmic);
  const dots = points.map((point, at) => ({ point, x: x(across[at]), y: y(up[at]) }));
  const circle = ({ point, x: cx, y: cy }: Dot): SVGElement => {
    const figures = metrics.map(
      ({ label, digits }, at) => `${label}: ${formatted(point.figures[axes[at]], digits)}`,
    );
    const look = classes({ front: point.pareto, excluded: point.isExcluded });
    const title = svg('title', {}, [[`Point ${point.id}`, view.settingsOf(point), ...figures].join('\n')]);
    const attributes = { cx, cy, r: point.pareto ? 5.5 : 3.5, class: look, color: style.colourOf(point) };
    return view.bind(svg('circle', attributes, [title]), point);
  };
  const name = `${metrics[1].label} against ${metrics[0].label}`;
  return svg('svg', { viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': name }, [
    ...ticksOf(x).flatMap(({ at, text }) => [
      svg('line', { x1: at, x2: at, y1: top, y2: height - bottom }),
      svg('text', { x: at, y: height - bottom + 15 }, [text]),
    ]),
    ...ticksOf(y).flatMap(({ at, text }) => [
      svg('line', { x1: left, x2: width - right, y1: at, y2: at }),
      svg('text', { x: left - 5, y: at + 4, class: 'end' }, [text]),
    ]),
    svg('text', { x: (left + width - right) / 2, y: height - 8, class: 'name' }, [metrics[0].label]),
    svg('text', { transform: `translate(12 ${(top + height - bottom) / 2}) rotate(-90)`, class: 'name' }, [
      metrics[1].label,
    ]),
    svg('path', {
      d: staircase(
        dots,
        metrics.map(({ moreIsBetter }) => moreIsBetter),
      ),
    }),
    // The front goes on top.
    ...dots.toSorted((a, b) => Number(a.point.pareto) - Number(b.point.pareto)).map(circle),
  ]);
}

/** Each pair of objectives, with the earlier one upwards. */
function pairsOf({ data }: View): number[][] {
  const other = data.metrics.findIndex(
    ({ name }, at) => !data.objectives.includes(at) && /^(area|cycles)$/.test(name),
  );
  const shown = data.objectives.length > 1 ? data.objectives : [...data.objectives, other];
  return shown.flatMap((up, at) => shown.slice(at + 1).map((across) => [across, up])).slice(0, MOST_PLOTS);
}

export function showPlots(view: View, section: Element): void {
  const { knobs, metrics, points } = view.data;
  const style: Style = { isLogarithmic: false, colourOf: () => colour(0) };
  const key = html('div');
  const plots = pairsOf(view).map((axes) => {
    const frame = html('div');
    const draw = (): void => frame.replaceChildren(picture(view, axes, style));
    const menus = [1, 0].map((axis) =>
      menu(
        'xy'[axis],
        metrics.map(({ label }) => label),
        axes[axis],
        (at) => {
          axes[axis] = at;
          draw();
        },
      ),
    );
    return { draw, figure: html('figure', {}, [frame, html('figcaption', {}, menus)]) };
  });
  const colourBy = (knob: number): void => {
    const values = [...new Set(points.map((point) => point.knobs[knob] ?? '-'))].sort(compareCells);
    const colours = new Map(values.map((value, at) => [value, colour(at)]));
    style.colourOf = (point) => colours.get(point.knobs[knob] ?? '-')!;
    key.replaceChildren(
      knob < knobs.length ? legend([...colours].map(([value, fill]) => [`${value}`, fill])) : '',
    );
    for (const { draw } of plots) draw();
  };
  const logarithmic = checkbox('logarithmic', (isOn) => {
    style.isLogarithmic = isOn;
    for (const { draw } of plots) draw();
  });
  section.append(
    html('h2', {}, ['Trade-offs']),
    html('div', { class: 'controls' }, [
      logarithmic,
      menu('colour by', [...knobs, 'nothing'], 0, colourBy),
      key,
    ]),
    html(
      'div',
      { class: 'plots' },
      plots.map(({ figure }) => figure),
    ),
    html('p', { class: 'note' }, [
      'Ringed points are on the Pareto front of all the objectives, and the line is the front of the two that are shown. Hollow points fail a condition.',
    ]),
  );
  colourBy(0);
}
