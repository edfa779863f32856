import { hsalsa } from '@noble/ciphers/salsa.js';
import { concatBytes, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import nacl from 'tweetnacl';

/** The PKCS #8 wrapping of an X25519 key (RFC 8410). */
const PKCS8_PREFIX = hexToBytes('302e020100300506032b656e04220420');
const SALSA_CONSTANT = new Uint32Array(utf8ToBytes('expand 32-byte k').buffer);

/**
 * `nacl.box.before` for one secret key. Every pair of sites needs one, and the platform's X25519 gives the same bytes in
 * a tenth of the time. Where there is none, tweetnacl does it.
 */
export function agreementsOf(secretKey: Uint8Array): (publicKey: Uint8Array) => Promise<Uint8Array> {
  let own: Promise<CryptoKey> | undefined;
  return async (publicKey) => {
    try {
      own ??= crypto.subtle.importKey('pkcs8', concatBytes(PKCS8_PREFIX, secretKey), 'X25519', false, [
        'deriveBits',
      ]);
      const [secret, other] = await Promise.all([
        own,
        crypto.subtle.importKey('raw', new Uint8Array(publicKey), 'X25519', false, []),
      ]);
      const point = await crypto.subtle.deriveBits({ name: 'X25519', public: other }, secret, 256);
      const key = new Uint32Array(8);
      hsalsa(SALSA_CONSTANT, new Uint32Array(point), new Uint32Array(4), key);
      return new Uint8Array(key.buffer);
    } catch {
      return nacl.box.before(publicKey, secretKey);
    }
  };
}
