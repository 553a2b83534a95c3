import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { expiresIn, idle, snapshotOf, string } from '../../operations/analyze/snapshots.js';
import { kvtoolJson } from '../../support/cli.js';
import { times } from '../../support/random.js';

const BROWSER = process.env.KVTOOL_TEST_CHROMIUM ?? '/usr/bin/chromium';
const isInstalled = existsSync(BROWSER);
if (!isInstalled && process.env.CI) throw new Error(`${BROWSER} is needed in CI`);
if (!isInstalled) process.stderr.write(`SKIPPED "the HTML page": ${BROWSER} is not installed\n`);

const MARKUP = [
  `<img src=x onerror='window.ran=true'>`,
  '</script><script>window.ran=true</script>',
  '<!--&amp;{<b>}',
];

describe.runIf(isInstalled)('the HTML page', () => {
  let browser;
  beforeAll(async () => void (browser = await chromium.launch({ executablePath: BROWSER })));
  afterAll(() => browser?.close());

  /** Opens the page for these records with no network. `trouble` gathers errors and requests. */
  async function open(...records) {
    const path = snapshotOf(records);
    const url = pathToFileURL(`${path}.html`).href;
    expect(kvtoolJson(['analyze', path, '--html', `${path}.html`]).exitCode).toBe(0);
    const page = await browser.newPage({ offline: true });
    const trouble = [];
    page.on('pageerror', (error) => trouble.push(error.message));
    page.on('console', (message) => trouble.push(message.text()));
    page.on('request', (request) => request.url() !== url && trouble.push(request.url()));
    await page.goto(url);
    await page.waitForSelector('.box');
    const section = (title) =>
      page.locator('section', { has: page.getByRole('heading', { name: title, exact: true }) });
    return { page, trouble, section };
  }

  const shop = () => [
    times(60, (i) => [
      idle(i * 86_400),
      string(`user:${i}:cart:items`, 1000),
      string(`user:${i}:cart:total`, 200),
    ]),
    times(60, (i) => string(`user:${i}:name`, 400)),
    times(200, (i) => [expiresIn(3000), string(`session:${i}`, 100)]),
  ];

  test('the treemap gives area by memory, and zooms in and out', async () => {
    const { page, trouble } = await open(shop());
    const labels = () => page.locator('.box b').allTextContents();
    const box = (label) => page.locator('.box', { has: page.getByText(label, { exact: true }) });
    const area = async (label) =>
      box(label)
        .boundingBox()
        .then(({ width, height }) => width * height);
    expect(await labels()).toEqual(['user:*:', 'user:*:cart:', 'user:*:name', 'session:*']);
    // 119,040 and 35,120 bytes.
    expect((await area('user:*:')) / (await area('session:*'))).toBeCloseTo(3.4, 0);
    await box('user:*:cart:').click();
    expect(await labels()).toEqual(['user:*:cart:items', 'user:*:cart:total']);
    expect(await page.locator('#trail button').allTextContents()).toEqual([
      'All keys',
      'user:*:',
      'user:*:cart:',
    ]);
    await page.getByRole('button', { name: 'All keys' }).click();
    expect(await labels()).toContain('session:*');
    expect(trouble).toEqual([]);
  });

  test('it has the charts, and tables that sort by value', async () => {
    const { section, trouble } = await open(shop());
    const bars = await section('Hot and cold data').locator('rect').all();
    const [day, , month] = await Promise.all(bars.map(async (bar) => (await bar.boundingBox()).width));
    expect(day / month).toBeCloseTo(59 / 30, 1);
    await expect(section('Bursts in which many keys expire at once').textContent()).resolves.toContain(
      '2023-11-14T23:03:20Z',
    );
    const prefixes = section('Prefixes');
    const sortedBy = async (name) => {
      await prefixes.getByRole('button', { name }).click();
      return prefixes.locator('td:first-child').first().textContent();
    };
    expect(await sortedBy('Keys')).toBe('session:*');
    expect(await sortedBy('Memory')).toBe('user:*:');
    expect(await sortedBy('Memory')).toBe('user:*:cart:total');
    expect(await sortedBy('Prefix')).toBe('session:*');
    expect(trouble).toEqual([]);
  });

  test('keys stay text', async () => {
    const { page, section, trouble } = await open(MARKUP.map((name) => string(name)));
    const inTable = await section('Largest keys by memory').locator('td:first-child').allTextContents();
    expect(inTable.sort()).toEqual(MARKUP.toSorted());
    expect((await page.locator('.box b').allTextContents()).sort()).toEqual(MARKUP.toSorted());
    expect(await section('Largest hash tags').locator('td').first().textContent()).toBe('{<b>}');
    expect(await page.locator('img, script').count()).toBe(1);
    expect(await page.evaluate('window.ran')).toBeUndefined();
    expect(trouble).toEqual([]);
  });
});
