import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import axe from 'axe-core';
import { createStudy, generateIdentity } from 'fedslice';
import { Analyst, parseCsv, Site } from 'fedslice/client';
import { Coordinator } from 'fedslice/server';
import { chromium } from 'playwright-core';

const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml' };
export const NAMES = ['north', 'south', 'west'];

/** Debian's Chromium, or the one that CHROMIUM names. It can resolve no host but loopback. */
export const LAUNCH = {
  executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
  args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
};

export const startChromium = () => chromium.launch(LAUNCH);

/** A plain web server, which sets no header but the type. */
export async function host(folder) {
  const server = createServer((request, response) => {
    const name = new URL(request.url, 'http://127.0.0.1').pathname.replace(/\/$/, '/index.html');
    try {
      const content = readFileSync(join(folder, name));
      response.writeHead(200, { 'content-type': TYPES[extname(name)] ?? 'text/plain' }).end(content);
    } catch {
      response.writeHead(404).end();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}

/** A coordinator, and two Node sites on the last two texts. The first site, north, is left to a browser. */
export async function studyFor(texts, { response, bounds, policy, northKey = generateIdentity() }) {
  const folder = mkdtempSync(join(tmpdir(), 'fedslice-'));
  const path = (name) => join(folder, name);
  const write = (name, content) => {
    writeFileSync(path(name), content.constructor === Object ? JSON.stringify(content) : content);
    return path(name);
  };
  const [identity, keys] = [generateIdentity(), [northKey, generateIdentity(), generateIdentity()]];
  const tables = texts.map((text, i) => parseCsv(text, `${NAMES[i]}.csv`));
  const study = createStudy({
    sites: keys.map(({ publicKey }, i) => ({ name: NAMES[i], key: publicKey })),
    analysts: [{ name: 'ann', key: identity.publicKey }],
    columnsFrom: tables,
    response,
    bounds,
  });
  const coordinator = await Coordinator.open({ study, stateFolder: path('coordinator') });
  const server = await coordinator.listen({ port: 0 });
  const sites = await Promise.all(
    [1, 2].map((i) =>
      Site.join({ study, server, identity: keys[i], data: tables[i], stateFolder: path(NAMES[i]), policy }),
    ),
  );
  const analyst = new Analyst({ study, server, identity, timeoutMs: 90_000 });
  return {
    ...{ path, write, study, tables, server, coordinator, analyst },
    files: {
      study: write('study.json', study),
      analyst: write('ann.key', identity),
      key: write('north.key', northKey),
      data: write('north.csv', texts[0]),
    },
    async close() {
      analyst.close();
      await Promise.all([coordinator, ...sites].map((party) => party.close()));
      rmSync(folder, { recursive: true });
    },
  };
}

/** A new page, with all that it sends and receives, and every error, dialog and breach of its policy. */
export async function watchedPage(context) {
  const page = await context.newPage();
  const seen = { urls: [], sent: [], received: [], workers: [], faults: [] };
  page.setDefaultTimeout(30_000);
  context.on('request', (request) => {
    seen.urls.push(request.url());
    seen.sent.push(
      Buffer.from(request.url() + JSON.stringify(request.headers())),
      request.postDataBuffer() ?? Buffer.alloc(0),
    );
  });
  page.on('websocket', (socket) => {
    seen.urls.push(socket.url());
    seen.sent.push(Buffer.from(socket.url()));
    socket.on('framesent', ({ payload }) => seen.sent.push(Buffer.from(payload)));
    socket.on('framereceived', ({ payload }) => seen.received.push(Buffer.from(payload)));
  });
  page.on('worker', (worker) => seen.workers.push(worker.url()));
  page.on('pageerror', (error) => seen.faults.push(error.message));
  page.on('dialog', (dialog) => {
    if (dialog.type() !== 'confirm') seen.faults.push(`a dialog: ${dialog.message()}`);
    return dialog.accept();
  });
  page.on(
    'console',
    (message) => /Content.Security.Policy/i.test(message.text()) && seen.faults.push(message.text()),
  );
  await page.exposeFunction('breached', (text) => seen.faults.push(text));
  await page.addInitScript(() =>
    addEventListener('securitypolicyviolation', (event) =>
      window.breached(`${event.effectiveDirective}: ${event.blockedURI}`),
    ),
  );
  return Object.assign(page, { seen });
}

export const button = (page, name) => page.getByRole('button', { name });

export async function signIn(page, { server, files }, key = files.analyst) {
  await page.goto(server);
  await page.getByLabel('Study file').setInputFiles(files.study);
  await page.getByLabel('Key file').setInputFiles(key);
  await button(page, 'Sign in').click();
}

/** Fills the site's page, up to the press of Join. */
export async function setUpSite(page, url, files) {
  await page.goto(`${url}/site.html`);
  await page.getByLabel('Key file').setInputFiles(files.key);
  await page.getByLabel('Study file').setInputFiles(files.study);
  await page.getByLabel('Data file', { exact: true }).setInputFiles(files.data);
  await page.getByText('The file fits the study.').waitFor();
}

export const online = (page) => page.getByText('Online', { exact: true }).waitFor();

export async function joinStudy(page) {
  await button(page, 'Join the study').click();
  await online(page);
}

export async function downloaded(page, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, name).click()]);
  return readFileSync(await download.path(), 'utf8');
}

/** Presses Tab until the control has the focus. */
export async function tabTo(page, control) {
  await control.waitFor();
  for (let presses = 0; presses < 100; presses++) {
    if (await control.evaluate((element) => element === document.activeElement)) return;
    await page.keyboard.press('Tab');
  }
  throw new Error(`The keyboard cannot reach ${control}`);
}

/** What is wrong with the page as it is now, on a desktop and on a phone, in light and in dark. */
export async function flaws(page) {
  const found = [];
  const grounds = [];
  await page.evaluate(axe.source);
  for (const [width, colorScheme] of [
    [360, 'dark'],
    [1100, 'light'],
  ]) {
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    const { violations, overflow, ground } = await page.evaluate(async () => ({
      violations: (
        await window.axe.run({ preload: false, runOnly: ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa'] })
      ).violations,
      overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
      ground: Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)),
    }));
    found.push(...violations.map(({ id, nodes }) => `${colorScheme}: ${id} at ${nodes[0].html}`));
    if (overflow > 0) found.push(`${overflow} px too wide at ${width}`);
    grounds.push(ground);
  }
  if (!(grounds[0] < 60 && grounds[1] > 200)) found.push('it does not follow the colour scheme');
  if ((await page.locator('img').count()) > 0) found.push('text became an image');
  return [...found, ...page.seen.faults];
}
