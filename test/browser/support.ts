import { afterAll, onTestFinished } from 'vitest';
import { startChromium, studyFor, watchedPage } from '../support/browser.js';
import { toCsv } from '../support/cli.js';
import { sites } from '../support/data.js';

export const MARKUP = '<img src=x onerror=alert(1)>';

/** The column that matters most has markup for a name. */
export const ROWS = sites({ sizes: [90, 110, 170] }).map(({ x, y }, site) =>
  x.map(([age, marked, pulse, height, bmi], i) => ({
    patient: `patient-${site}-${1000 + i}`,
    ...{ age, [MARKUP]: marked, pulse, height, bmi },
    ward: i % 3 ? 'general' : MARKUP,
    outcome: y[i],
  })),
);

/** One Chromium for a file's tests. Each page has a profile of its own. */
export async function useChromium() {
  const browser = await startChromium();
  afterAll(() => browser.close());
  const newPage = async (options) => {
    const context = await browser.newContext(options);
    onTestFinished(() => context.close());
    return watchedPage(context);
  };
  return { browser, newPage };
}

export async function newStudy(options) {
  const net = await studyFor(ROWS.map(toCsv), {
    response: 'outcome',
    policy: { siteAdmm: true, trials: true },
    ...options,
  });
  onTestFinished(() => net.close());
  return net;
}

/** The origins that a page has asked for anything. */
export function originsOf({ seen }) {
  return [
    ...new Set(seen.urls.map((url) => new URL(url.replace(/^blob:/, '').replace(/^ws/, 'http')).origin)),
  ].sort();
}
