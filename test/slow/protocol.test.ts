import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { fit, generateIdentity } from 'fedslice';
import { Analyst, Site } from 'fedslice/client';
import { Coordinator } from 'fedslice/server';
import { io } from 'socket.io-client';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { randomHex } from '../../dist/core/src/base/hex.js';
import { sign } from '../../dist/core/src/network/identity.js';
import { signJob } from '../../dist/core/src/network/job.js';
import { LIMITS } from '../../dist/core/src/network/limits.js';
import { connectionClaim } from '../../dist/core/src/network/messages.js';
import { studyHash } from '../../dist/core/src/network/study.js';
import { modelGap, until } from '../support/deployment.js';
import { federation, intercept } from '../support/federation.js';

const OPEN_POLICY = { fedsvd: true, siteAdmm: true };
const net = await federation({ count: 4, policy: OPEN_POLICY, finish: afterAll });
const SIR = { method: 'sir' };
const expected = await fit(net.data, SIR);

/** A bare socket.io connection that has been challenged. */
async function dial() {
  const socket = io(net.server, { transports: ['websocket'], reconnection: false, forceNew: true });
  onTestFinished(() => void socket.disconnect());
  const [{ nonce }] = await once(socket, 'challenge');
  const proofOf = async (identity, role, challenge = nonce) => {
    const study = studyHash(net.study);
    return {
      protocol: 1,
      role,
      key: identity.publicKey,
      study,
      signature: await sign(identity, connectionClaim(challenge, role, study)),
    };
  };
  return { socket, proofOf };
}

function framed(header, { headerBytes = header.length, bodyBytes = 0 } = {}) {
  const prefix = Buffer.alloc(8);
  prefix.writeUInt32BE(headerBytes);
  prefix.writeUInt32BE(bodyBytes, 4);
  return Buffer.concat([prefix, Buffer.from(header)]);
}

/** Holds a job in its third round while `mischief` runs, and requires the right model afterwards. */
async function duringAJob(mischief) {
  const held = [];
  const spy = intercept((message, body, send) =>
    message.round === 3 && message.type === 'round' ? held.push(() => send(message)) : send(message, body),
  );
  const model = net.analyst.fit(SIR);
  await until(() => held.length === 4);
  spy.mockRestore();
  await mischief().finally(() => held.forEach((release) => release()));
  expect(await model).toEqual(expected);
}

describe('over the network', () => {
  it.each([
    { method: 'fedssir' },
    { refine: false },
    { solver: 'site-admm' },
    { pooling: 'pooled', exclude: ['x1'], dimension: 2 },
    { response: 'x2', features: ['x1', 'x3', 'y'] },
  ])('%j gives the simulated model, to the last bit', async (options) => {
    const tables = net.data.map(({ x, y }) => ({
      x: x.map((row, i) => [...row, y[i]]),
      columns: net.study.columns.map(({ name }) => name),
    }));
    expect(await net.analyst.fit(options)).toEqual(await fit(tables, { response: 'y', ...options }));
  });

  it('FedSVD gives it too', async () => {
    expect(modelGap(await net.analyst.fit({ ...SIR, aggregation: 'fedsvd' }), expected)).toBeLessThan(1e-9);
  });

  it("a fit's own error reaches the analyst, and a job that cannot run is never sent", async () => {
    await expect(net.analyst.fit({ ...SIR, dimension: 7 })).rejects.toMatchObject({
      name: 'InputError',
      code: 'too-many-directions',
    });
    await expect(net.analyst.submit({ exclude: ['x11'] })).rejects.toThrow('Did you mean "x1"');
    await expect(net.analyst.submit({ sites: ['e'] })).rejects.toThrow('no site "e"');
    await expect(net.analyst.submit({ masks: false })).rejects.toThrow('only in a simulation');
    await expect(net.analyst.result('0'.repeat(16))).rejects.toThrow('There is no job');
  });

  it('two jobs run at once, the rest queue, and any can be cancelled', async () => {
    const held = [];
    const spy = intercept((message, body, send) =>
      message.type === 'upload' ? held.push(() => send(message, body)) : send(message, body),
    );
    const ids = [];
    const states = async () => {
      const { jobs } = await net.analyst.status();
      return ids.map((id) => jobs.find((job) => job.id === id).state).join();
    };
    for (const state of ['running', 'running', 'queued', 'queued']) {
      ids.push(await net.analyst.submit(SIR));
      await until(async () => (await states()).endsWith(state));
    }
    await Promise.all([ids[0], ids[3]].map((id) => net.analyst.cancel(id)));
    await until(async () => (await states()) === 'cancelled,running,running,cancelled');
    spy.mockRestore();
    held.forEach((release) => release());
    expect(await Promise.all([ids[1], ids[2]].map((id) => net.analyst.result(id)))).toEqual([
      expected,
      expected,
    ]);
    await expect(net.analyst.result(ids[0])).rejects.toMatchObject({
      code: 'cancelled',
      message: expect.stringContaining('by analyst'),
    });
    expect((await net.analyst.cancel(ids[1])).state).toBe('done');
  });

  it('aborting a fit cancels its job', async () => {
    const controller = new AbortController();
    const onProgress = ({ round }) => round === 2 && controller.abort();
    await expect(net.analyst.fit({ signal: controller.signal, onProgress })).rejects.toMatchObject({
      name: 'AbortError',
    });
    expect((await net.analyst.status()).jobs[0].state).toBe('cancelled');
  });

  it("no job's key or sums stay on disk once it has ended", async () => {
    await net.analyst.fit(SIR);
    await until(() =>
      net.data.every((_, i) => !readdirSync(net.state(i)).some((name) => name.startsWith('job-'))),
    );
    expect(readdirSync(`${net.state(0)}/../coordinator`).filter((name) => !name.startsWith('job-'))).toEqual([
      'answers.jsonl',
      'lock',
    ]);
  });

  it('a coordinator with another study file does not start on open jobs, unless told to abandon them', async () => {
    const other = await federation({ count: 1 });
    await other.sites[0].close();
    await other.analyst.submit();
    await other.coordinator.close();
    const options = {
      study: { ...other.study, response: 'x1' },
      stateFolder: `${other.state(0)}/../coordinator`,
    };
    await expect(Coordinator.open(options)).rejects.toThrow('--abandon-jobs');
    const reopened = await Coordinator.open({ ...options, abandonJobs: true });
    expect(reopened.status().jobs).toMatchObject([{ state: 'failed' }]);
    await reopened.close();
  });

  it("the coordinator shares a user's server, and has a health route on its own", async () => {
    const own = createServer((_, response) => response.end('mine'));
    await once(own.listen(0, '127.0.0.1'), 'listening');
    const origin = `http://127.0.0.1:${own.address().port}`;
    const other = await federation({ count: 1 });
    other.coordinator.attach(own, { path: '/study/one' });
    const analyst = new Analyst({
      study: other.study,
      identity: other.identity,
      server: `${origin}/study/one`,
    });
    expect((await analyst.status()).sites).toEqual([{ name: 'a', online: true }]);
    expect(await (await fetch(`${other.server}/health`)).json()).toEqual({ status: 'ok', protocol: 1 });
    analyst.close();
    await other.coordinator.close();
    expect([await (await fetch(origin)).text(), own.listenerCount('upgrade')]).toEqual(['mine', 0]);
    own.close().closeAllConnections();
  });
});

describe('a message counts once or not at all', () => {
  it('when every one is sent twice', async () => {
    intercept((message, body, send) => [0, 1].forEach(() => send(message, body)));
    const before = (await net.analyst.status()).jobs.length;
    expect(await net.analyst.fit(SIR)).toEqual(expected);
    expect((await net.analyst.status()).jobs).toHaveLength(before + 1);
  });

  it("when earlier rounds' and earlier jobs' messages come again before each new one", async () => {
    const past = { round: [], upload: [] };
    intercept((message, body, send) => {
      for (const old of past[message.type]?.filter((_, i) => i % 9 === 0) ?? []) send(...old);
      send(message, body);
      // Kept only once its round is over, so that it is late rather than one site speaking for another.
      if (message.type === 'round' && message.round > 1)
        past.upload.push(...pending.filter(([old]) => old.round < message.round));
      if (message.type === 'round') pending = pending.filter(([old]) => old.round >= message.round);
      if (message.type === 'upload') pending.push([message, body]);
      if (message.type === 'round' && message.round > 1) past.round.push([message]);
    });
    let pending = [];
    const options = { method: 'pca' };
    const first = await net.analyst.fit(options);
    pending = [];
    expect([first, await net.analyst.fit(options)]).toEqual(Array(2).fill(await fit(net.data, options)));
    expect(past.upload.length).toBeGreaterThan(20);
  });

  it('when a job that has ended is offered to the sites again', async () => {
    const [offers, replies] = [[], []];
    intercept((message, body, send) => {
      if (message.type === 'offer') offers.push(() => send(message));
      replies.push(message);
      send(message, body);
    });
    await net.analyst.fit(SIR);
    replies.length = 0;
    offers.forEach((again) => again());
    await until(() => replies.length === 4);
    expect(replies.map(({ type, rule }) => [type, rule])).toEqual(Array(4).fill(['refuse', 'ended']));
  });
});

describe('is refused, and harms no running job', () => {
  const outsider = generateIdentity();

  it.each([
    ['a key that is not in the study', ({ proofOf }) => proofOf(outsider, 'site'), /not one of the sites/],
    [
      "a site's key claiming to be an analyst",
      ({ proofOf }) => proofOf(net.keys[0], 'analyst'),
      /not one of the analysts/,
    ],
    [
      "another's public key",
      async ({ proofOf }) => ({ ...(await proofOf(outsider, 'site')), key: net.keys[0].publicKey }),
      /not signed/,
    ],
    [
      'a proof for another challenge',
      ({ proofOf }) => proofOf(net.identity, 'analyst', randomHex(32)),
      /not signed/,
    ],
    ['another protocol', () => ({ protocol: 2 }), /speaks protocol 1, not 2/],
    ['a malformed proof', () => 'hello', /malformed/],
  ])('%s', (_, proof, message) =>
    duringAJob(async () => {
      const peer = await dial();
      peer.socket.emit('proof', await proof(peer));
      expect((await once(peer.socket, 'denied'))[0]).toEqual({
        final: true,
        message: expect.stringMatching(message),
      });
    }),
  );

  it.each([
    ['a second connection of one site', () => ({}), /already connected/],
    [
      'a changed study file',
      () => ({ study: { ...net.study, columns: net.study.columns.slice(1) } }),
      /study file differs/,
    ],
    [
      'a site that added itself',
      () => ({
        identity: outsider,
        study: { ...net.study, sites: [{ name: 'e', key: outsider.publicKey }] },
      }),
      /not one of the sites/,
    ],
  ])('%s', (_, changes, message) =>
    duringAJob(async () => {
      const site = await Site.join({ ...net.options(0), stateFolder: net.state('other'), ...changes() });
      await expect(site.closed).rejects.toMatchObject({
        code: 'denied',
        message: expect.stringMatching(message),
      });
    }),
  );

  it('a second process on one state folder', () =>
    duringAJob(async () => {
      await expect(Site.join(net.options(0))).rejects.toThrow('Another fedslice process');
    }));

  it.each([
    ['text in place of a chunk', 'text'],
    ['a header that is not JSON', framed('{"type":')],
    ['a message of no known type', framed('{"type":"upload","ref":1}')],
    ['a message that declares 4 GB', framed('{}', { headerBytes: 2 ** 32 - 1 })],
    ['a body that nobody asked for', framed('{"type":"status","ref":1}', { bodyBytes: 1e6 })],
    ['a frame beyond the chunk size', Buffer.alloc(2 * LIMITS.chunkBytes)],
  ])('%s', (_, chunk) =>
    duringAJob(async () => {
      const { socket, proofOf } = await dial();
      socket.emit('proof', await proofOf(net.identity, 'analyst'));
      await once(socket, 'welcome');
      socket.emit('chunk', chunk);
      expect((await once(socket, 'disconnect'))[0]).toMatch(/server disconnect|transport close/);
    }),
  );

  it('a stranger that asks for results, or sends more than a proof', () =>
    duringAJob(async () => {
      const { socket } = await dial();
      const heard = [];
      socket.onAny((event) => heard.push(event));
      socket.emit('chunk', framed('{"type":"status","ref":1}'));
      socket.emit('chunk', Buffer.alloc(LIMITS.strangerBytes));
      await once(socket, 'disconnect');
      expect(heard).toEqual([]);
    }));

  it.each([
    ['cut short', (message, body) => [message, body.subarray(4)], /wrong length/],
    ['far too large', (message) => [message, new Uint8Array(5e6)], /too large/],
    ['malformed', (message, body) => [{ ...message, round: 'two' }, body], /malformed/],
  ])("a site's upload that is %s", async (_, spoil, reason) => {
    let spoiled = false;
    intercept((message, body, send) => {
      const now = message.type === 'upload' && message.round === 2 && !spoiled;
      spoiled ||= now;
      send(...(now ? spoil(message, body) : [message, body]));
    });
    expect(await net.analyst.fit(SIR)).toEqual(expected);
    expect(net.logs.findLast(({ event }) => event === 'dropped').reason).toMatch(reason);
  });

  it('a job that its analyst did not sign', async () => {
    intercept((message, body, send) =>
      send(
        message.type === 'submit'
          ? {
              ...message,
              signed: { ...message.signed, body: message.signed.body.replace('"seed":1', '"seed":2') },
            }
          : message,
        body,
      ),
    );
    await expect(net.analyst.submit(SIR)).rejects.toThrow("signature is not its analyst's");
  });
});

describe('a site does not trust the coordinator', () => {
  const tampered = (type, change) => {
    const uploads = [];
    intercept((message, body, send) => {
      if (message.type === 'upload') uploads.push(message);
      send(message.type === type ? change(message) : message, body);
    });
    return uploads;
  };

  it("with a job's text", async () => {
    const uploads = tampered('offer', (offer) => ({
      ...offer,
      signed: { ...offer.signed, body: offer.signed.body.replace('"slices":10', '"slices":99') },
    }));
    await expect(net.analyst.fit(SIR)).rejects.toMatchObject({ code: 'refused', rule: 'signature' });
    expect(uploads).toEqual([]);
  });

  it('with who is an analyst', async () => {
    const forger = generateIdentity();
    const { signed } = await signJob(net.study, { ...forger, publicKey: net.identity.publicKey }, SIR, {
      timeoutMs: 1000,
    });
    tampered('offer', (offer) => ({ ...offer, signed: { ...offer.signed, signature: signed.signature } }));
    await expect(net.analyst.fit(SIR)).rejects.toMatchObject({ code: 'refused', rule: 'signature' });
  });

  it.each([
    ['a key of its own', (keys) => keys.with(3, { ...keys[3], key: randomHex(32) })],
    ['a site left out', (keys) => keys.slice(0, 3)],
    ['a site added', (keys) => [...keys, keys[0]]],
  ])("with the cohort's keys: %s", async (_, change) => {
    const uploads = tampered('round', (round) => ({ ...round, setup: { keys: change(round.setup.keys) } }));
    await expect(net.analyst.fit(SIR)).rejects.toMatchObject({ code: 'refused', rule: 'signature' });
    expect(uploads).toEqual([]);
  });

  it('to ask one thing a round', async () => {
    intercept((message, body, send) => {
      send(message, body);
      if (message.type === 'round' && message.round === 2)
        send({ ...message, request: `${message.request} ` });
    });
    await expect(net.analyst.fit(SIR)).rejects.toMatchObject({ code: 'refused', rule: 'protocol' });
  });

  it("to ask only for the method's statistics, and says nothing of why it failed", async () => {
    const request = JSON.stringify([{ statistic: 'link-terms', params: {} }]);
    const uploads = tampered('round', (round) => ({ ...round, request }));
    await expect(net.analyst.fit(SIR)).rejects.toMatchObject({
      rule: 'fault',
      message: expect.stringContaining("the site's own log"),
    });
    expect(uploads).toEqual([]);
  });
});

describe('a site that restarts in mid-job', () => {
  /** Loses site a's upload of round 6, and restarts the site. */
  async function interrupted(restart) {
    const uploads = [];
    intercept((message, body, send) => {
      if (
        message.type === 'upload' &&
        message.round === 6 &&
        uploads.push(Buffer.from(body).toString('hex')) <= 4
      )
        return;
      send(message, body);
    });
    const model = net.analyst.fit(SIR);
    model.catch(() => undefined);
    await until(() => uploads.length === 4);
    await restart();
    return { model, uploads };
  }

  it('sends the very same bytes again', async () => {
    const { model, uploads } = await interrupted(() => Promise.all(net.data.map((_, i) => net.rejoin(i))));
    expect(await model).toEqual(expected);
    expect(uploads.slice(4).sort()).toEqual(uploads.slice(0, 4).sort());
    expect(readFileSync(`${net.state(0)}/audit.jsonl`, 'utf8')).toMatch(/"event":"resent".*"round":6/);
  });

  it('fails the job by name if it has lost its state', async () => {
    const { model } = await interrupted(async () => {
      await net.sites[2].close();
      rmSync(net.state(2), { recursive: true });
      await expect(net.rejoin(2)).rejects.toThrow('of which there is no record here');
    });
    await expect(model).rejects.toMatchObject({ site: 'c', rule: 'lostState' });
  });
});
