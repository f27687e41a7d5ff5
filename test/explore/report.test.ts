import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parse } from 'csv-parse/sync';
import { chromium } from 'playwright-core';
import { describe, expect, it, onTestFinished } from 'vitest';
import { formatStudy, studyCsv, studyHtml } from '../../generator/index.js';
import { scratch } from '../helpers.js';

const MARKUP = '</script><img src=x onerror="document.title=1"> & <!--';
const FORMULA = '=HYPERLINK("x"),\n"é"';
const BROWSER = process.env.PATH.split(delimiter)
  .map((folder) => join(folder, 'chromium'))
  .find(existsSync);

function point(id, configuration, size, cycles, area, pareto) {
  const estimate = (total) => ({ total, shares: [{ part: MARKUP, amount: total }] });
  const figures = cycles
    ? {
        cycles,
        instructions: 50,
        stalls: { data: cycles - 54, fill: 4 },
        estimates: { area: estimate(area), energy: estimate(7) },
      }
    : { status: 'invalid', cause: `@${MARKUP}\x1b[2J`, cycles: null, instructions: null, stalls: null };
  const runs = cycles ? [{ program: MARKUP, cycles }] : [];
  const commands = [`gen run cpu.adl '${MARKUP}' --set size=${size}`];
  return {
    id,
    spec: 'cpu.adl',
    configuration,
    params: { size },
    status: 'ok',
    warnings: [],
    unmet: [],
    runs,
    pareto,
    commands,
    ...figures,
  };
}

const RESULTS = {
  study: {
    title: MARKUP,
    specs: ['cpu.adl'],
    programs: { [MARKUP]: 'p.s' },
    vary: { size: [-1, 9, 10, 200] },
  },
  search: { kind: 'grid', size: 4 },
  knobs: ['size'],
  objectives: ['cycles', 'area'],
  front: [3, 1],
  points: [
    point(1, FORMULA, -1, 1000, 100, true),
    point(2, MARKUP, 9, 400, 900, false),
    point(3, 'plain', 10, 200, 500, true),
    point(4, '-2+3', 200, null, null, false),
  ],
};

describe('the table', () => {
  it('has the front first, and no character that moves the cursor', () => {
    const text = formatStudy({
      ...RESULTS,
      points: RESULTS.points.map((one) => ({ ...one, configuration: undefined })),
    });
    expect(text.split('\n').slice(2, 7)).toEqual([
      '   #  size  cycles     CPI  est. area, GE  chief stalls',
      '*  3    10     200   4.000            500  data 73%, fill 2%',
      '*  1    -1   1,000  20.000            100  data 95%',
      '   2     9     400   8.000            900  data 87%, fill 1%',
      '   4   200                                 invalid',
    ]);
    expect(text).not.toContain('\x1b');
  });

  it('puts a figure of 0 first', () => {
    const points = [2, 0, 1].map((dsps, at) => ({
      ...point(at + 1, undefined, 9, 99, 1),
      synthesis: { dsps },
    }));
    const text = formatStudy({ ...RESULTS, objectives: ['dsps'], points });
    expect(text.match(/(?<=^ +)\d/gm)).toEqual(['2', '3', '1']);
  });
});

describe('the CSV file', () => {
  it('keeps numbers as numbers, and names as text', () => {
    const text = studyCsv(RESULTS);
    expect(text[0]).toBe('\ufeff');
    const rows = parse(text, { columns: true, bom: true });
    expect(rows.map(({ configuration }) => configuration)).toEqual([`'${FORMULA}`, MARKUP, 'plain', "'-2+3"]);
    expect(rows[0]).toMatchObject({
      size: '-1',
      cycles: '1000',
      'estimated area': '100',
      'stalls: data': '946',
      pareto: 'yes',
    });
    expect(rows[3]).toMatchObject({ status: 'invalid', cycles: '', cause: expect.stringMatching(/^'@/) });
  });
});

describe('the page', () => {
  it('plots, stacks and sorts the points in Chromium, with names as text and no request', async ({
    skip,
  }) => {
    skip(!BROWSER, 'chromium is not on PATH');
    const file = join(scratch(), 'report.html');
    writeFileSync(file, await studyHtml(RESULTS));
    const browser = await chromium.launch({
      executablePath: BROWSER,
      chromiumSandbox: process.getuid() !== 0,
      args: [
        '--disable-gpu',
        '--disable-quic',
        '--disable-background-networking',
        '--disable-component-update',
      ],
    });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const [requests, errors] = [[], []];
    page.on('request', (request) => requests.push(request.url()));
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('console', (message) => errors.push(message.text()));
    await page.goto(pathToFileURL(file).href);

    const order = async () => (await page.locator('tbody td:first-child').allTextContents()).join();
    const sortBy = (name) => page.locator('th').getByRole('button', { name }).click();
    expect(await order()).toBe('3,2,1,4');
    await sortBy(/^cycles/);
    expect(await order()).toBe('1,2,3,4');
    await sortBy(/^size/);
    await sortBy(/^size/);
    expect(await order()).toBe('4,3,2,1');

    const dot = (id) => page.locator(`circle[data-point="${id}"]`).boundingBox();
    const [one, two, three] = [await dot(1), await dot(2), await dot(3)];
    expect([one.x < three.x, three.x < two.x, one.y < two.y, two.y < three.y]).toEqual([
      true,
      true,
      true,
      true,
    ]);
    expect(await page.locator('circle.front').count()).toBe(2);
    const stall = async (id) =>
      (await page.locator(`.stacks [data-point="${id}"] i[title^=data]`).boundingBox()).width;
    expect((await stall(1)) / (await stall(2))).toBeCloseTo(946 / 346, 1);

    await page.locator('circle[data-point="2"]').click();
    expect(await page.locator('#commands').textContent()).toBe(RESULTS.points[1].commands[0]);
    await page.locator('tr[data-point="4"] button').press('Enter');
    expect(await page.locator('#details .fault').textContent()).toBe(RESULTS.points[3].cause);
    await page.getByLabel('logarithmic').check();
    await page.getByLabel('only the front').check();
    expect(await order()).toBe('3,1');

    expect([await page.title(), await page.locator('h1').textContent()]).toEqual([MARKUP, MARKUP]);
    expect(await page.locator('img').count()).toBe(0);
    expect([requests, errors]).toEqual([[pathToFileURL(file).href], []]);
  });
});
