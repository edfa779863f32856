import { equalBytes } from '@noble/ciphers/utils.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes, randomBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import nacl from 'tweetnacl';
import { forEachWithin } from '../concurrency.js';
import { range } from '../linalg/vector.js';
import { agreementsOf } from './agreement.js';
import { keystream, type Keystream } from './keystream.js';
import { addWords } from './ring.js';

const NONCE_BYTES = 24;

type KeyPair = nacl.BoxKeyPair;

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
  readonly #agree: ReturnType<typeof agreementsOf>;
  readonly #maskStreams = new Map<number, Promise<Keystream>>();

  constructor(job: string, own: KeyPair, cohort: readonly Uint8Array[]) {
    if (new Set(cohort.map(String)).size !== cohort.length)
      throw new Error('Two sites have the same job key.');
    this.position = cohort.findIndex((key) => equalBytes(key, own.publicKey));
    if (this.position < 0) throw new Error("The cohort lacks this site's job key.");
    this.sites = cohort.length;
    this.#job = job;
    this.#own = own;
    this.#cohort = cohort;
    this.#agree = agreementsOf(own.secretKey);
  }

  /**
   * Adds the AES-256-CTR stream shared with each later site and subtracts the one shared with each earlier site, so that
   * only the sum over all sites is free of masks. The caller must never mask two messages for one request.
   */
  async mask(digits: Float64Array, round: number, requestHash: Uint8Array): Promise<void> {
    const peers = range(this.sites).filter((peer) => peer !== this.position);
    // The last four bytes count the stream's blocks.
    const counter = sha256(concatBytes(utf8ToBytes(`${round}:`), requestHash))
      .slice(0, 16)
      .fill(0, 12);
    await forEachWithin(peers, 4 * digits.length, async (peer) => {
      const stream = await this.#maskStream(peer);
      await stream(counter, 4 * digits.length, (part, at) =>
        addWords(digits.subarray(at / 4, (at + part.length) / 4), part, peer > this.position ? 1 : -1),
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

  #maskStream(peer: number): Promise<Keystream> {
    const stream =
      this.#maskStreams.get(peer) ??
      this.#agree(this.#cohort[peer]).then((agreed) => keystream(this.#key(agreed, 'mask')));
    this.#maskStreams.set(peer, stream);
    return stream;
  }

  #sealKey(peer: number): Uint8Array {
    return this.#key(nacl.box.before(this.#cohort[peer], this.#own.secretKey), 'seal');
  }

  #key(agreed: Uint8Array, purpose: 'mask' | 'seal'): Uint8Array<ArrayBuffer> {
    return Uint8Array.from(sha256(concatBytes(agreed, utf8ToBytes(`fedslice/${purpose}/${this.#job}`))));
  }
}
