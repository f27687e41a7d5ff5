import type { PageData } from '../../generator/explore/report/page-data.js';
import { showDetails } from './details.js';
import { showPlots } from './plots.js';
import { showStacks } from './stacks.js';
import { showTable } from './table.js';
import { View } from './view.js';

const part = (id: string): HTMLElement => document.getElementById(id)!;
const view = new View(JSON.parse(part('data').textContent) as PageData);

view.addEventListener('choose', () => {
  for (const element of document.querySelectorAll('[data-point]'))
    element.classList.toggle('chosen', element.getAttribute('data-point') === String(view.chosen?.id));
});
showPlots(view, part('plots'));
showStacks(view, part('stacks'));
showDetails(view, part('details'));
showTable(view, part('table'));
view.choose(view.listed.find(({ pareto }) => pareto) ?? view.listed.at(0));
