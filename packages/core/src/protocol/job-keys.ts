import { equalBytes } from '@noble/ciphers/utils.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes, randomBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import nacl from 'tweetnacl';
import { forEachWithin } from '../base/concurrency.js';
import { FederationError } from '../base/errors.js';
import { range } from '../base/lists.js';
import { agreement, agreementsOf } from './agreement.js';
import { keystream, type Keystream } from './keystream.js';
import { addWords } from './ring.js';

const NONCE_BYTES = 24;

type KeyPair = nacl.BoxKeyPair;

interface MaskStream {
  stream: Keystream;
  sign: 1 | -1;
}

/** A site's X25519 keys for one job, from cryptographic randomness. */
export function freshKeyPair(): KeyPair {
  return keyPairFrom(randomBytes(nacl.box.secretKeyLength));
}

export function keyPairFrom(secretKey: Uint8Array): KeyPair {
  return nacl.box.keyPair.fromSecretKey(secretKey);
}

/**
 * What one site shares with each other site of a job: the pairwise masks of Bonawitz et al. (2017), and
 * sealed messages. The cohort's keys must be authentic, and in the same order at every site.
 */
export class JobKeys {
  /** This site's place in the cohort. */
  readonly position: number;
  readonly sites: number;
  readonly #job: string;
  readonly #own: KeyPair;
  readonly #cohort: readonly Uint8Array[];
  #maskStreams?: Promise<MaskStream[]>;

  constructor(job: string, own: KeyPair, cohort: readonly Uint8Array[]) {
    if (new Set(cohort.map(String)).size !== cohort.length)
      throw new Error('Two sites have the same job key.');
    this.position = cohort.findIndex((key) => equalBytes(key, own.publicKey));
    if (this.position < 0) throw new Error("The cohort lacks this site's job key.");
    this.sites = cohort.length;
    this.#job = job;
    this.#own = own;
    this.#cohort = cohort;
  }

  /**
   * Adds the AES-256-CTR stream shared with each later site and subtracts the one shared with each earlier site, so that
   * only the sum over all sites is free of masks. The caller must never mask two messages for one request.
   */
  async mask(digits: Float64Array, round: number, requestHash: Uint8Array): Promise<void> {
    const streams = await (this.#maskStreams ??= this.#agreeOnStreams());
    // The last four bytes count the stream's blocks.
    const counter = sha256(concatBytes(utf8ToBytes(`${round}:`), requestHash))
      .slice(0, 16)
      .fill(0, 12);
    await forEachWithin(streams, 4 * digits.length, async ({ stream, sign }) => {
      await stream(counter, 4 * digits.length, (part, at) =>
        addWords(digits.subarray(at / 4, (at + part.length) / 4), part, sign),
      );
    });
  }

  /** Known to this site alone. A repeated answer has the same noise, and any other request has other noise. */
  noiseKey(round: number, requestHash: Uint8Array): Uint8Array {
    return sha256(
      concatBytes(this.#own.secretKey, requestHash, utf8ToBytes(`fedslice/noise/${this.#job}/${round}`)),
    );
  }

  /** A message that only `peer` can open. */
  seal(peer: number, message: Uint8Array): Uint8Array {
    const nonce = randomBytes(NONCE_BYTES);
    return concatBytes(nonce, nacl.secretbox(message, nonce, this.#sealKey(peer)));
  }

  open(peer: number, sealed: Uint8Array): Uint8Array {
    const nonce = sealed.subarray(0, NONCE_BYTES);
    const message = nacl.secretbox.open(sealed.subarray(NONCE_BYTES), nonce, this.#sealKey(peer));
    if (!message) throw new Error('A message sealed by another site did not open.');
    return message;
  }

  /** Every key is agreed, or refused, before any digit is masked. */
  async #agreeOnStreams(): Promise<MaskStream[]> {
    const agree = agreementsOf(this.#own.secretKey);
    const peers = range(this.sites).filter((peer) => peer !== this.position);
    const agreed = await Promise.all(peers.map((peer) => agree(this.#cohort[peer])));
    // Different bytes can stand for one public key. Its stream, added for one site and subtracted for another, would cancel.
    if (new Set(agreed.map(String)).size !== agreed.length) {
      throw new FederationError(
        'refused',
        "Two other sites' job keys give the same shared key, so their masks could cancel. One site's software is faulty or has been altered.",
        { rule: 'signature' },
      );
    }
    return Promise.all(
      peers.map(async (peer, i) => ({
        stream: await keystream(this.#key(agreed[i], 'mask')),
        sign: peer > this.position ? 1 : -1,
      })),
    );
  }

  #sealKey(peer: number): Uint8Array {
    return this.#key(agreement(this.#own.secretKey, this.#cohort[peer]), 'seal');
  }

  #key(agreed: Uint8Array, purpose: 'mask' | 'seal'): Uint8Array<ArrayBuffer> {
    return Uint8Array.from(sha256(concatBytes(agreed, utf8ToBytes(`fedslice/${purpose}/${this.#job}`))));
  }
}
