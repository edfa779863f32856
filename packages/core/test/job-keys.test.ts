import { createCipheriv, createHash } from 'node:crypto';
import nacl from 'tweetnacl';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { agreement, agreementsOf } from '../src/protocol/agreement.js';
import { freshKeyPair, JobKeys, keyPairFrom } from '../src/protocol/job-keys.js';

const bytes = (hex) => Uint8Array.from(Buffer.from(hex, 'hex'));
const sha256 = (...parts) => parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest();

/** X25519 ignores a public key's last bit. */
const otherSpelling = (key) => key.with(31, key[31] ^ 0x80);

/** With p = 2²⁵⁵ − 19: 0, 1, the two points of order 8, p − 1, and p and p + 1, which are 0 and 1 unreduced. */
const LOW_ORDER = [
  '00'.repeat(32),
  `01${'00'.repeat(31)}`,
  'e0eb7a7c3b41b8ae1656e3faf19fc46ada098deb9c32b1fd866205165f49b800',
  '5f9c95bca3508c24b1d0b1559c83ef5b04445cc4581c8e86d8224eddd09f1157',
  ...['ec', 'ed', 'ee'].map((first) => `${first}${'ff'.repeat(30)}7f`),
]
  .map(bytes)
  .flatMap((key) => [key, otherSpelling(key)]);

// RFC 7748, section 6.1.
const ALICE = keyPairFrom(bytes('77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a'));
const BOB = keyPairFrom(bytes('5dab087e624a8a4b79e17f8b83800ee66f3bb1292618b6fd1c2f8b27ff88e0eb'));
const SHARED = nacl.box.before(BOB.publicKey, ALICE.secretKey);
const COHORT = [ALICE.publicKey, BOB.publicKey];
const REQUEST = Uint8Array.from(sha256('request'));

const refused = (message) => ({
  code: 'refused',
  rule: 'signature',
  message: expect.stringMatching(message),
});
const ALL_ZERO = refused(/all-zero shared key/);

describe.each([
  ["the platform's X25519", () => undefined],
  [
    'no X25519',
    () => vi.spyOn(crypto.subtle, 'importKey').mockRejectedValue(new Error('Unrecognized name.')),
  ],
  [
    'an X25519 that returns the zero point',
    () =>
      vi.spyOn(crypto.subtle, 'deriveBits').mockImplementation(async ({ public: other }) => {
        const key = new Uint8Array(await crypto.subtle.exportKey('raw', other));
        return nacl.scalarMult(ALICE.secretKey, key).buffer;
      }),
  ],
])('with %s', (_, arrange) => {
  beforeEach(() => void arrange());
  afterEach(() => vi.restoreAllMocks());

  it('a sound key is agreed, in either spelling', async () => {
    for (const key of [BOB.publicKey, otherSpelling(BOB.publicKey)])
      expect(await agreementsOf(ALICE.secretKey)(key)).toEqual(SHARED);
  });

  it('every key of low order is refused', async () => {
    for (const key of LOW_ORDER)
      await expect(agreementsOf(ALICE.secretKey)(key)).rejects.toMatchObject(ALL_ZERO);
  });

  it('a site masks nothing if one of the cohort has such a key, however often it is asked', async () => {
    const keys = new JobKeys('job', ALICE, [...COHORT, LOW_ORDER[4]]);
    const digits = new Float64Array(4);
    for (const round of [1, 2])
      await expect(keys.mask(digits, round, REQUEST)).rejects.toMatchObject(ALL_ZERO);
    expect([...digits]).toEqual([0, 0, 0, 0]);
  });

  it('nor if one key stands before it and, spelt otherwise, after it', () => {
    const keys = new JobKeys('job', ALICE, [BOB.publicKey, ALICE.publicKey, otherSpelling(BOB.publicKey)]);
    return expect(keys.mask(new Float64Array(4), 1, REQUEST)).rejects.toMatchObject(
      refused(/same shared key/),
    );
  });
});

describe('a sealed message', () => {
  const [alice, bob] = [ALICE, BOB].map((pair) => new JobKeys('job', pair, COHORT));
  const message = Uint8Array.of(1, 2, 3);

  it('is neither sealed for a key of low order nor opened from one', () => {
    expect(agreement(ALICE.secretKey, BOB.publicKey)).toEqual(SHARED);
    for (const key of LOW_ORDER) {
      const keys = new JobKeys('job', ALICE, [ALICE.publicKey, key]);
      expect(() => keys.seal(1, message)).toThrow(expect.objectContaining(ALL_ZERO));
      expect(() => keys.open(1, new Uint8Array(43))).toThrow(expect.objectContaining(ALL_ZERO));
    }
  });

  it("has a key of its own, apart from the masks' and from other jobs'", () => {
    const sealed = alice.seal(1, message);
    const key = Uint8Array.from(sha256(SHARED, 'fedslice/seal/job'));
    expect(nacl.secretbox.open(sealed.subarray(24), sealed.subarray(0, 24), key)).toEqual(message);
    expect(bob.open(0, sealed)).toEqual(message);
    expect(() => new JobKeys('other', BOB, COHORT).open(0, sealed)).toThrow('did not open');
  });

  it('has a fresh nonce', () =>
    expect(alice.seal(1, message).subarray(0, 24)).not.toEqual(alice.seal(1, message).subarray(0, 24)));
});

// Sites of different releases must agree on it. The length passes the 64 kB in which a stream is made.
it("a mask is AES-256-CTR under the pair's key, added by the earlier site and subtracted by the later", async () => {
  const counter = sha256('3:', REQUEST).subarray(0, 16).fill(0, 12);
  const cipher = createCipheriv('aes-256-ctr', sha256(SHARED, 'fedslice/mask/job'), counter);
  const stream = cipher.update(Buffer.alloc(4 * 17_000));
  for (const [pair, sign] of [
    [ALICE, 1],
    [BOB, -1],
  ]) {
    const digits = new Float64Array(17_000);
    await new JobKeys('job', pair, COHORT).mask(digits, 3, REQUEST);
    expect(digits.findIndex((digit, i) => digit !== sign * stream.readUInt32LE(4 * i))).toBe(-1);
  }
});

it("the key of a site's noise follows from its secret key, the job, the round and the requests", () => {
  const keyOf = ({ pair = ALICE, job = 'job', round = 1, request = REQUEST } = {}) =>
    String(new JobKeys(job, pair, COHORT).noiseKey(round, request));
  // All that the coordinator knows is the same.
  const impostor = { publicKey: ALICE.publicKey, secretKey: freshKeyPair().secretKey };
  expect(keyOf()).toBe(keyOf());
  for (const change of [{ pair: impostor }, { job: 'other' }, { round: 2 }, { request: sha256('other') }])
    expect(keyOf(change), Object.keys(change)[0]).not.toBe(keyOf());
});
