import { bytesToHex, hexToBytes, randomBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import nacl from 'tweetnacl';
import { z } from 'zod';
import { InputError } from '../errors.js';
import { checkDocument, hashText, hex, parseDocument } from './documents.js';

/** An Ed25519 key pair in hexadecimal, as a key file holds it. */
export interface Identity {
  format: 1;
  publicKey: string;
  secretKey: string;
}

export const publicKeySchema = hex(nacl.sign.publicKeyLength);
export const signatureSchema = hex(nacl.sign.signatureLength);

const identitySchema: z.ZodType<Identity> = z.strictObject({
  format: z.literal(1),
  publicKey: publicKeySchema,
  secretKey: hex(nacl.sign.seedLength),
});

function fromSeed(seed: Uint8Array): Identity {
  return {
    format: 1,
    publicKey: bytesToHex(nacl.sign.keyPair.fromSeed(seed).publicKey),
    secretKey: bytesToHex(seed),
  };
}

/** A new identity for a site or an analyst, from cryptographic randomness. */
export function generateIdentity(): Identity {
  return fromSeed(randomBytes(nacl.sign.seedLength));
}

export function checkIdentity(value: unknown): Identity {
  const identity = checkDocument(identitySchema, value, 'key');
  if (fromSeed(hexToBytes(identity.secretKey)).publicKey === identity.publicKey) return identity;
  throw new InputError(
    'bad-file',
    'The key is damaged: its two halves do not match. Restore it, or make a new one.',
  );
}

/** Reads the text of a key file. */
export function parseIdentity(json: string): Identity {
  return checkIdentity(parseDocument(z.unknown(), json, 'key'));
}

/** What is signed. The purpose keeps a signature from being used as another kind. */
export type Claim = readonly [purpose: 'connection' | 'job' | 'job-key', ...parts: string[]];

function claimBytes(claim: Claim): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(utf8ToBytes(`fedslice/${claim[0]}/${hashText(JSON.stringify(claim))}`));
}

export function sign({ secretKey, publicKey }: Identity, claim: Claim): string {
  return bytesToHex(nacl.sign.detached(claimBytes(claim), hexToBytes(secretKey + publicKey)));
}

/**
 * Each site checks every other site's signature in every job, and tweetnacl takes some 20 ms for one. The
 * platform's Ed25519 takes a hundredth of that, off the event loop; tweetnacl serves where there is none.
 */
export async function verify(publicKey: string, claim: Claim, signature: string): Promise<boolean> {
  const [key, proof] = [publicKey, signature].map((text) => Uint8Array.from(hexToBytes(text)));
  const native = await crypto.subtle
    .importKey('raw', key, 'Ed25519', false, ['verify'])
    .catch(() => undefined);
  if (native) return crypto.subtle.verify('Ed25519', native, proof, claimBytes(claim));
  return nacl.sign.detached.verify(claimBytes(claim), proof, key);
}
