/** The part of Node's crypto module that is used. */
interface Ciphers {
  createCipheriv(
    name: string,
    key: Uint8Array,
    counter: Uint8Array,
  ): { update(bytes: Uint8Array): Uint8Array };
}

/** Node's own cipher answers at once. Its Web Crypto hands each call to a thread, which costs more than a small mask. */
const DIRECT = (
  globalThis as { process?: { getBuiltinModule?(name: string): unknown } }
).process?.getBuiltinModule?.('crypto') as Ciphers | undefined;

const ZEROS = new Uint8Array(65_536);

/** Gives `take` the first bytes of a stream, in parts. The counter's last four bytes must be zero. */
export type Keystream = (
  counter: Uint8Array<ArrayBuffer>,
  length: number,
  take: (part: Uint8Array, at: number) => void,
) => void | Promise<void>;

export async function webKeystream(key: Uint8Array<ArrayBuffer>): Promise<Keystream> {
  const imported = await crypto.subtle.importKey('raw', key, 'AES-CTR', false, ['encrypt']);
  return async (counter, length, take) =>
    take(
      new Uint8Array(
        await crypto.subtle.encrypt(
          { name: 'AES-CTR', counter, length: 32 },
          imported,
          new Uint8Array(length),
        ),
      ),
      0,
    );
}

/** AES-256 in counter mode. */
export function keystream(key: Uint8Array<ArrayBuffer>): Keystream | Promise<Keystream> {
  if (!DIRECT) return webKeystream(key);
  return (counter, length, take) => {
    const cipher = DIRECT.createCipheriv('aes-256-ctr', key, counter);
    for (let at = 0; at < length; at += ZEROS.length) take(cipher.update(ZEROS.subarray(0, length - at)), at);
  };
}
