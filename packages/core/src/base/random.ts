import { chacha20 } from '@noble/ciphers/chacha.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { randomBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { range } from './lists.js';

const BUFFER_BYTES = 4096;
const RANGE = 2 ** 53;

/** Draws from a ChaCha20 stream. They are as secret as the key, and the same for the same key. */
export class Random {
  readonly #key: Uint8Array;
  readonly #zeros = new Uint8Array(BUFFER_BYTES);
  readonly #bytes = new Uint8Array(BUFFER_BYTES);
  readonly #view = new DataView(this.#bytes.buffer);
  #offset = BUFFER_BYTES;
  #refills = 0;
  #spare: number | undefined;

  constructor(key: Uint8Array) {
    this.#key = key;
  }

  /** A public, repeatable stream for folds and synthetic data. Never for keys, masks or noise. */
  static seeded(seed: number, purpose: string): Random {
    return new Random(sha256(utf8ToBytes(`${purpose}:${seed}`)));
  }

  /** A stream that nobody can predict or repeat. */
  static secret(): Random {
    return new Random(randomBytes(32));
  }

  /** Uniform on [0, 1). */
  uniform(): number {
    return this.#whole() / RANGE;
  }

  /** Exactly uniform on the whole numbers below `count`. */
  below(count: number): number {
    if (count === 1) return 0;
    for (;;) {
      const drawn = this.#whole();
      const rest = drawn % count;
      if (drawn - rest <= RANGE - count) return rest;
    }
  }

  #whole(): number {
    if (this.#offset === BUFFER_BYTES) {
      const nonce = new Uint8Array(12);
      new DataView(nonce.buffer).setFloat64(0, this.#refills++);
      chacha20(this.#key, nonce, this.#zeros, this.#bytes);
      this.#offset = 0;
    }
    const high = this.#view.getUint32(this.#offset, true) >>> 11;
    const low = this.#view.getUint32(this.#offset + 4, true);
    this.#offset += 8;
    return high * 2 ** 32 + low;
  }

  /** Standard normal, by the Box-Muller transform. */
  normal(): number {
    const spare = this.#spare;
    this.#spare = undefined;
    if (spare !== undefined) return spare;
    const radius = Math.sqrt(-2 * Math.log(1 - this.uniform()));
    const angle = 2 * Math.PI * this.uniform();
    this.#spare = radius * Math.sin(angle);
    return radius * Math.cos(angle);
  }

  normals(length: number): Float64Array {
    const out = new Float64Array(length);
    for (let i = 0; i < length; i++) out[i] = this.normal();
    return out;
  }

  permutation(length: number): number[] {
    const order = range(length);
    for (let i = length - 1; i > 0; i--) {
      const j = Math.floor(this.uniform() * (i + 1));
      [order[i], order[j]] = [order[j], order[i]];
    }
    return order;
  }
}
