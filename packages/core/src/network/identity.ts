import { bytesToHex, hexToBytes, randomBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import nacl from 'tweetnacl';
import * as z from 'zod';
import { checkDocument, defineKind, parseJson } from '../base/documents.js';
import { InputError } from '../base/errors.js';
import { hashText, hex } from '../base/hex.js';

/** An Ed25519 key pair in hexadecimal, as a key file holds it. */
export interface Identity {
  format: 1;
  publicKey: string;
  secretKey: string;
}

export const publicKeySchema = hex(nacl.sign.publicKeyLength);
export const signatureSchema = hex(nacl.sign.signatureLength);

export const KEY = defineKind({
  name: 'key',
  format: 1,
  schema: (format): z.ZodType<Identity> =>
    z.strictObject({
      format,
      publicKey: publicKeySchema,
      secretKey: hex(nacl.sign.seedLength),
    }),
});

function fromSeed(seed: Uint8Array): Identity {
  return {
    format: KEY.format,
    publicKey: bytesToHex(nacl.sign.keyPair.fromSeed(seed).publicKey),
    secretKey: bytesToHex(seed),
  };
}

/** A new identity for a site or an analyst, from cryptographic randomness. */
export function generateIdentity(): Identity {
  return fromSeed(randomBytes(nacl.sign.seedLength));
}

export function checkIdentity(value: unknown): Identity {
  const identity = checkDocument(KEY, value);
  if (fromSeed(hexToBytes(identity.secretKey)).publicKey === identity.publicKey) return identity;
  throw new InputError(
    'bad-file',
    'The key is damaged: its two halves do not match. Restore it, or make a new one.',
  );
}

/** Reads the text of a key file. */
export function parseIdentity(json: string): Identity {
  return checkIdentity(parseJson(KEY, json));
}

/** What is signed. The purpose keeps a signature from being used as another kind. */
export type Claim = readonly [purpose: 'connection' | 'job' | 'job-key', ...parts: string[]];

function claimBytes(claim: Claim): Uint8Array<ArrayBuffer> {
  return utf8ToBytes(`fedslice/${claim[0]}/${hashText(JSON.stringify(claim))}`);
}

/** The PKCS #8 wrapping of an Ed25519 seed (RFC 8410). */
const PKCS8_PREFIX = '302e020100300506032b657004220420';

/**
 * Each site checks every other site's signature in every job, and tweetnacl takes some 20 ms for one. The
 * platform's Ed25519 gives the same bytes in a hundredth of that, off the event loop. Undefined where there is none.
 */
function nativeKey(
  use: 'sign' | 'verify',
  key: string,
): Promise<Awaited<ReturnType<typeof crypto.subtle.importKey>> | undefined> {
  const bytes = hexToBytes(use === 'sign' ? PKCS8_PREFIX + key : key);
  return crypto.subtle
    .importKey(use === 'sign' ? 'pkcs8' : 'raw', bytes, 'Ed25519', false, [use])
    .catch(() => undefined);
}

export async function sign({ secretKey, publicKey }: Identity, claim: Claim): Promise<string> {
  const native = await nativeKey('sign', secretKey);
  if (native)
    return bytesToHex(new Uint8Array(await crypto.subtle.sign('Ed25519', native, claimBytes(claim))));
  return bytesToHex(nacl.sign.detached(claimBytes(claim), hexToBytes(secretKey + publicKey)));
}

export async function verify(publicKey: string, claim: Claim, signature: string): Promise<boolean> {
  const native = await nativeKey('verify', publicKey);
  if (native) return crypto.subtle.verify('Ed25519', native, hexToBytes(signature), claimBytes(claim));
  return nacl.sign.detached.verify(claimBytes(claim), hexToBytes(signature), hexToBytes(publicKey));
}
