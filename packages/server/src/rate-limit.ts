import { LIMITS } from '../../core/src/entries/network.js';

const MAX_ADDRESSES = 10_000;

/** A token bucket for each address. */
export class RateLimit {
  readonly #buckets = new Map<string, { tokens: number; at: number }>();

  allows(address: string, now: number = performance.now()): boolean {
    const last = this.#buckets.get(address) ?? { tokens: LIMITS.connectionBurst, at: now };
    const tokens = Math.min(
      LIMITS.connectionBurst,
      last.tokens + ((now - last.at) / 1000) * LIMITS.connectionsPerSecond,
    );
    // Set again at the end, so that the address forgotten first is the one quiet for longest.
    this.#buckets.delete(address);
    this.#buckets.set(address, { tokens: tokens >= 1 ? tokens - 1 : tokens, at: now });
    if (this.#buckets.size > MAX_ADDRESSES) this.#buckets.delete(this.#buckets.keys().next().value as string);
    return tokens >= 1;
  }
}
