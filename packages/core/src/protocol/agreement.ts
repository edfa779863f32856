import { hsalsa } from '@noble/ciphers/salsa.js';
import { equalBytes } from '@noble/ciphers/utils.js';
import { concatBytes, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import nacl from 'tweetnacl';
import { FederationError } from '../base/errors.js';

/** The PKCS #8 wrapping of an X25519 key (RFC 8410). */
const PKCS8_PREFIX = hexToBytes('302e020100300506032b656e04220420');
const SALSA_CONSTANT = new Uint32Array(utf8ToBytes('expand 32-byte k').buffer);

/** A public key of low order gives the zero point with every secret key, so anyone could derive the key (RFC 7748, 6.1). */
function keyFrom(point: Uint8Array): Uint8Array {
  if (equalBytes(point, new Uint8Array(point.length))) {
    throw new FederationError(
      'refused',
      "Another site's job key gives an all-zero shared key, which would hide nothing. That site's software is faulty or has been altered.",
      { rule: 'signature' },
    );
  }
  const key = new Uint32Array(8);
  hsalsa(SALSA_CONSTANT, new Uint32Array(Uint8Array.from(point).buffer), new Uint32Array(4), key);
  return new Uint8Array(key.buffer);
}

/** `nacl.box.before`, but it refuses a public key of low order. */
export function agreement(secretKey: Uint8Array, publicKey: Uint8Array): Uint8Array {
  return keyFrom(nacl.scalarMult(secretKey, publicKey));
}

/**
 * {@link agreement} for one secret key. Every pair of sites needs one, and the platform's X25519 gives the same bytes in
 * a tenth of the time. Where there is none, tweetnacl does it.
 */
export function agreementsOf(secretKey: Uint8Array): (publicKey: Uint8Array) => Promise<Uint8Array> {
  let own: Promise<CryptoKey> | undefined;
  const platformPoint = async (publicKey: Uint8Array): Promise<Uint8Array> => {
    own ??= crypto.subtle.importKey('pkcs8', concatBytes(PKCS8_PREFIX, secretKey), 'X25519', false, [
      'deriveBits',
    ]);
    const [secret, other] = await Promise.all([
      own,
      crypto.subtle.importKey('raw', new Uint8Array(publicKey), 'X25519', false, []),
    ]);
    return new Uint8Array(await crypto.subtle.deriveBits({ name: 'X25519', public: other }, secret, 256));
  };
  // The platform also fails on a key of low order. The fallback then finds the zero point, and refuses it in our words.
  return (publicKey) => platformPoint(publicKey).then(keyFrom, () => agreement(secretKey, publicKey));
}
