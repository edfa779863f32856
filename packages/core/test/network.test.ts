import { EventEmitter } from 'node:events';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import nacl from 'tweetnacl';
import { describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { generateIdentity, parseIdentity, parseStudy } from '../src/index.js';
import { checkServerUrl, isLoopback } from '../src/network/address.js';
import { Channel } from '../src/network/channel.js';
import { sign, verify } from '../src/network/identity.js';
import { LIMITS } from '../src/network/limits.js';
import { checkStudy } from '../src/network/study.js';
import { Random } from '../src/base/random.js';

/** Two channels joined by a wire that delivers only when told to. */
function joined() {
  const [inFlight, received, far] = [[], [], new EventEmitter()];
  const options = {
    schema: z.string(),
    limits: () => ({ headerBytes: 1e6, bodyBytes: 1e8 }),
    onFault: expect.unreachable,
  };
  new Channel(far, { ...options, onMessage: (message, body) => received.push([message, Buffer.from(body)]) });
  const sender = new Channel({ on() {}, emit: (...args) => inFlight.push(args) }, options);
  const deliver = (before) => {
    while (inFlight.length > 0) {
      before?.();
      far.emit(...inFlight.shift());
    }
  };
  return { sender, inFlight, received, deliver };
}

describe('a channel', () => {
  it('carries messages of any length whole and in order', () => {
    const nearAChunk = fc
      .tuple(fc.nat(3), fc.integer({ min: -14, max: 2 }))
      .map(([chunks, off]) => Math.max(0, chunks * LIMITS.chunkBytes + off));
    fc.assert(
      fc.property(fc.array(fc.tuple(nearAChunk, nearAChunk), { maxLength: 4 }), (lengths) => {
        const { sender, received, deliver } = joined();
        const sent = lengths.map(([text, bytes], i) => [
          'h'.repeat(text),
          Buffer.from(Random.seeded(i, 'body').normals((bytes >> 3) + 1).buffer, 0, bytes),
        ]);
        for (const message of sent) sender.send(...message);
        deliver();
        expect(
          received.map(([message, body], i) => message === sent[i][0] && body.equals(sent[i][1])),
        ).toEqual(sent.map(() => true));
      }),
    );
  });

  it.each([
    ['prompt', 10, 32],
    ['slow', 3000, 2],
  ])(
    'keeps few chunks in flight, and with %s receipts at most %d ms apart no more than %d',
    (_, delayMs, most) => {
      const { sender, inFlight, received, deliver } = joined();
      let [now, peak] = [0, 0];
      const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
      sender.send('large', new Uint8Array(30e6));
      expect(inFlight).toHaveLength(2);
      deliver(() => ([now, peak] = [now + delayMs, Math.max(peak, inFlight.length)]));
      clock.mockRestore();
      expect([peak, received[0][1].length]).toEqual([most, 30e6]);
    },
  );
});

describe('an identity', () => {
  const identity = generateIdentity();

  it('signs alike with the platform and with tweetnacl, for one purpose only', async () => {
    const native = await sign(identity, ['job', 'text']);
    const verdicts = () =>
      Promise.all(
        [
          ['job', 'text'],
          ['job-key', 'text'],
          ['job', 'te', 'xt'],
        ].map((claim) => verify(identity.publicKey, claim, native)),
      );
    expect(await verdicts()).toEqual([true, false, false]);
    const [absent, fallback] = [
      vi.spyOn(crypto.subtle, 'importKey').mockRejectedValue(new Error('no Ed25519')),
      vi.spyOn(nacl.sign, 'detached'),
    ];
    expect([await sign(identity, ['job', 'text']), fallback.mock.calls.length]).toEqual([native, 1]);
    fallback.mockRestore();
    expect(await verdicts()).toEqual([true, false, false]);
    absent.mockRestore();
  });

  it('is refused when damaged, in words that do not quote it', () => {
    const text = JSON.stringify(identity);
    expect(parseIdentity(text)).toEqual(identity);
    expect(() => parseIdentity(text.slice(0, -5))).toThrow(
      /^The key is not complete JSON: it is cut short or damaged.$/,
    );
    expect(() =>
      parseIdentity(JSON.stringify({ ...identity, publicKey: generateIdentity().publicKey })),
    ).toThrow('do not match');
  });
});

describe('a study', () => {
  const stored = readFileSync(new URL('../../../test/fixtures/study-format-1.json', import.meta.url), 'utf8');
  const study = parseStudy(stored);

  it('of format 1 opens whole', () => expect(study).toEqual(JSON.parse(stored)));

  it.each([
    [
      'sites',
      {
        sites: Array.from({ length: LIMITS.sites + 1 }, (_, i) => ({
          name: `s${i}`,
          key: String(i).padStart(64, '0'),
        })),
      },
      /limit is 200/,
    ],
    [
      'columns',
      {
        response: null,
        columns: Array.from({ length: LIMITS.columns + 1 }, (_, j) => ({ name: `c${j}`, type: 'number' })),
      },
      /limit is 50000/,
    ],
    ['a response', { response: 'none' }, /not among the columns/],
    ['a format', { format: 2 }, /newer fedslice/],
  ])('is refused for %s', (_, change, message) =>
    expect(() => checkStudy({ ...study, ...change })).toThrow(message),
  );
});

describe('a plain connection', () => {
  it('stays on loopback unless it is allowed to leave', () => {
    expect(['localhost', '127.0.0.1', '::ffff:127.0.0.1', '[::1]'].every(isLoopback)).toBe(true);
    expect(['0.0.0.0', '127.0.0.1.example', 'localhost.example', ''].some(isLoopback)).toBe(false);
    expect(() => checkServerUrl('http://coordinator.example', false)).toThrow('--allow-insecure');
    expect(checkServerUrl('http://coordinator.example', true).port).toBe('');
    expect(checkServerUrl('https://coordinator.example:8443', false).port).toBe('8443');
    expect(() => checkServerUrl('localhost:8080', true)).toThrow('must be a URL');
  });
});
