/** libpq's rules for TLS, after its manual's "SSL Support". The driver's own differ. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import {
  checkServerIdentity,
  type ConnectionOptions,
  type PeerCertificate,
  type SecureVersion,
} from 'node:tls';
import { messageOf } from '../../../../core/src/entries/base.js';
import { isLoopback } from '../../../../core/src/entries/network.js';

/** For each mode, whether each attempt in turn uses TLS. */
const ATTEMPTS = {
  disable: [false],
  allow: [false, true],
  prefer: [true, false],
  require: [true],
  'verify-ca': [true],
  'verify-full': [true],
  // The driver's word for TLS without any check.
  'no-verify': [true],
};
type Mode = keyof typeof ATTEMPTS;

/** The driver's `ssl=`. */
const SWITCHES = new Map([
  ['true', 'verify-full'],
  ['1', 'verify-full'],
  ['0', 'disable'],
  ['false', 'disable'],
]);

/** Each setting of an address, and the variable that stands in for it. */
export const TLS_SETTINGS = {
  ssl: undefined,
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslpassword: undefined,
  sslcrl: 'PGSSLCRL',
  sslcrldir: 'PGSSLCRLDIR',
  sslnegotiation: 'PGSSLNEGOTIATION',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
};
type Setting = keyof typeof TLS_SETTINGS;

/** Where Debian, Red Hat, SUSE, and then Alpine, macOS and the BSDs keep their authorities. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

function read(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    // A new error, since a system's code would pass for the network's.
    throw new Error(`a file for TLS cannot be read (${messageOf(error)})`, { cause: error });
  }
}

/** The files of a folder that `openssl rehash` has prepared. */
function hashedFiles(folder: string | undefined, ending: RegExp): string[] {
  if (!folder || !existsSync(folder)) return [];
  return readdirSync(folder).flatMap((name) => (ending.test(name) ? join(folder, name) : []));
}

/** Unlike Node, libpq finds an IP address among the DNS names, and in the common name if no address is listed. */
function checkName(host: string, certificate: PeerCertificate): Error | undefined {
  const names = certificate.subjectaltname?.split(', ') ?? [];
  const common = !names.some((name) => name.startsWith('IP Address:')) && certificate.subject?.CN === host;
  return isIP(host) && (common || names.includes(`DNS:${host}`))
    ? undefined
    : checkServerIdentity(host, certificate);
}

/** How a connection to one host is secured. */
export class TlsRules {
  readonly mode: Mode;
  /** Whether each attempt in turn uses TLS. */
  readonly attempts: readonly boolean[];
  readonly negotiation: string;
  /** Whether TLS is required only because the host is beyond this machine. */
  readonly imposed: boolean;
  readonly #given: ReadonlyMap<string, string>;
  readonly #env: NodeJS.ProcessEnv;

  /** @throws if the settings are unknown or at odds. No message quotes one, since a slip could put a password there. */
  constructor(host: string, given: ReadonlyMap<string, string>, env: NodeJS.ProcessEnv) {
    this.#given = given;
    this.#env = env;
    const [socket, ssl] = [host.startsWith('/'), given.get('ssl')];
    const [system, negotiation] = [this.#get('sslrootcert') === 'system', this.#get('sslnegotiation')];
    const asked = given.get('sslmode') ?? (ssl ? (SWITCHES.get(ssl) ?? ssl) : this.#get('sslmode'));
    const implied =
      system || given.get('sslrootcert')
        ? 'verify-full'
        : negotiation === 'direct' || env.PGREQUIRESSL === '1'
          ? 'require'
          : undefined;
    this.imposed = (asked ?? implied) === undefined && !socket && !isLoopback(host);
    const mode = asked ?? implied ?? (this.imposed ? 'require' : 'prefer');
    if (!Object.hasOwn(ATTEMPTS, mode))
      throw new Error(
        'sslmode, in the address or in PGSSLMODE, must be disable, allow, prefer, require, verify-ca or verify-full',
      );
    this.mode = mode as Mode;
    if (system && mode !== 'verify-full')
      throw new Error(
        'sslrootcert=system needs sslmode=verify-full, since anyone can get a certificate from those authorities',
      );
    if (negotiation === 'direct' && ATTEMPTS[this.mode].includes(false))
      throw new Error('sslnegotiation=direct needs sslmode=require, verify-ca or verify-full');
    this.attempts = socket ? [false] : ATTEMPTS[this.mode];
    this.negotiation = (!socket && negotiation) || 'postgres';
  }

  /** Reads the certificates. @throws if one that is needed is lacking. */
  options(): ConnectionOptions {
    const [minVersion, maxVersion] = (['ssl_min_protocol_version', 'ssl_max_protocol_version'] as const).map(
      (name) => this.#get(name)?.replace(/^tlsv/i, 'TLSv') as SecureVersion | undefined,
    );
    const cert = this.#path('sslcert', 'postgresql.crt');
    return {
      ...(minVersion && { minVersion }),
      ...(maxVersion && { maxVersion }),
      ...(existsSync(cert) && {
        cert: read(cert),
        key: read(this.#path('sslkey', 'postgresql.key')),
        passphrase: this.#get('sslpassword'),
      }),
      ...this.#trust(),
    };
  }

  #trust(): ConnectionOptions {
    const [named, root] = [this.#get('sslrootcert'), this.#path('sslrootcert', 'root.crt')];
    const full = { rejectUnauthorized: true, checkServerIdentity: checkName };
    if (named === 'system') return { ...full, ca: this.#systemRoots() };
    if (this.mode !== 'no-verify' && existsSync(root))
      return {
        ...full,
        ...(this.mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
        ca: read(root),
        crl: this.#revocations(),
      };
    if (!this.mode.startsWith('verify')) return { rejectUnauthorized: false };
    if (named)
      throw new Error(
        `sslmode=${this.mode} needs a root certificate, and the file that sslrootcert names does not exist`,
      );
    // Where libpq would refuse, Node's authorities serve. They sign for anyone, so the name must match in either mode.
    return full;
  }

  /** Undefined, for Node's own, on a system that has no such files. */
  #systemRoots(): string[] | undefined {
    const { SSL_CERT_FILE: file = SYSTEM_BUNDLES.find(existsSync), SSL_CERT_DIR: folders = '' } = this.#env;
    const paths = folders.split(delimiter).flatMap((folder) => hashedFiles(folder, /\.\d+$/));
    if (file) paths.push(file);
    return paths.length > 0 ? paths.map(read) : undefined;
  }

  /** Node takes one list from each text, and a file may hold several. */
  #revocations(): string[] {
    const folder = this.#get('sslcrldir');
    const file = folder ? this.#get('sslcrl') : this.#path('sslcrl', 'root.crl');
    return [...(file && existsSync(file) ? [file] : []), ...hashedFiles(folder, /\.r\d+$/)].flatMap(
      (path) => read(path).match(/-----BEGIN X509 CRL-----[^-]*-----END X509 CRL-----/g) ?? [],
    );
  }

  #get(name: Setting): string | undefined {
    const variable = TLS_SETTINGS[name];
    return (this.#given.get(name) ?? (variable && this.#env[variable])) || undefined;
  }

  #path(name: Setting, usual: string): string {
    const { APPDATA = '', HOME } = this.#env;
    return (
      this.#get(name) ??
      (process.platform === 'win32'
        ? join(APPDATA, 'postgresql', usual)
        : join(HOME || homedir(), '.postgresql', usual))
    );
  }
}
