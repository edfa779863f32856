import { InputError } from '../../../core/src/entries/base.js';
import { noteAmbiguity } from './fixed-rules.js';
import { badFile } from './limits.js';
import type { Source } from './options.js';

export function startsWith(bytes: Uint8Array, start: string): boolean {
  return [...start].every((character, i) => bytes[i] === character.charCodeAt(0));
}

/** Deflate expands at most about a thousandfold, so a slice this long unpacks to a few megabytes. */
export const SLICE_BYTES = 16_384;

export function decodeAs(
  bytes: Uint8Array,
  encoding: string,
  fatal = true,
  partial = false,
): string | undefined {
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(encoding, { fatal });
  } catch {
    throw new InputError(
      'bad-option',
      `There is no encoding "${encoding}". Try utf-8, utf-16le, windows-1252 or shift_jis.`,
    );
  }
  try {
    // Unless it streams, Node decodes windows-1252 as Latin-1, which has no euro sign.
    return partial || decoder.encoding === 'windows-1252'
      ? decoder.decode(bytes, { stream: true })
      : decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

export function lineAt(text: string, place: number): number {
  let line = 1;
  for (let i = 0; i < place; i++) {
    const code = text.charCodeAt(i);
    if (code === 10 || (code === 13 && text.charCodeAt(i + 1) !== 10)) line++;
  }
  return line;
}

/** Without a mark, UTF-16 shows in the zero halves of its digits and delimiters. */
function unicodeEncoding(bytes: Uint8Array): string | undefined {
  if (startsWith(bytes, '\xff\xfe')) return 'utf-16le';
  if (startsWith(bytes, '\xfe\xff')) return 'utf-16be';
  if (startsWith(bytes, '\xef\xbb\xbf')) return 'utf-8';
  const start = bytes.subarray(0, 4096);
  const [even, odd] = [0, 1].map((half) => start.filter((byte, i) => byte === 0 && i % 2 === half).length);
  if (Math.max(even, odd) < start.length / 16 || Math.max(even, odd) <= 4 * Math.min(even, odd))
    return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

const NOT_TEXT = 'it is not text, an Excel workbook or Parquet. Export it as CSV';

/** Control characters other than tabs and line ends. NUL only counts beside others, since it also pads fields. */
function looksBinary(text: string): boolean {
  const start = text.slice(0, 8192);
  const controls = start.match(/(?![\t\n\r\0])\p{Cc}/gu)?.length ?? 0;
  return controls > 2 + start.length / 50 || start.startsWith('\0');
}

/** A run of odd characters, as a word in another script gives, or a byte that Windows-1252 lacks. */
const FOREIGN = /(?![äöüßéèàçñåøæ]{4})[^\0-\x7f\s€–—’“”]{4}|[\x81\x8d\x8f\x90\x9d]/i;

/** What Windows-1252 makes of the bytes that go on a UTF-8 character, and of a whole one. */
const FOLLOWING = String.raw`[\x80-\xbf\u0100-\u2122]`;
const MISREAD_UTF8 = new RegExp(
  String.raw`[\xc2-\xdf]${FOLLOWING}|[\xe0-\xef]${FOLLOWING}{2}|[\xf0-\xf4]${FOLLOWING}{3}`,
);

/** One row that is not UTF-8 makes a file Windows-1252. That changes no other row, unless the other is UTF-8 beyond ASCII. */
export function noteUtf8Among(western: string, source: Source): void {
  if (source.options.encoding === undefined && MISREAD_UTF8.test(western))
    noteAmbiguity(
      source,
      source.name,
      'some of its text is UTF-8 and some is not',
      'Correct it, or give --encoding',
    );
}

/** Windows-1252 accepts any bytes, so it is taken only for text that looks western. */
export function asWestern(bytes: Uint8Array, source: Source, firstLine = 1): string {
  const text = decodeAs(bytes, 'windows-1252') ?? '';
  if (looksBinary(text)) throw badFile(source.name, NOT_TEXT);
  const lossy = decodeAs(bytes, 'utf-8', false) ?? '';
  const place = `${source.name}, line ${firstLine - 1 + lineAt(lossy, lossy.indexOf('\ufffd'))}`;
  if (FOREIGN.test(text))
    throw badFile(
      place,
      'the text is neither UTF-8 nor Windows-1252. Save it as UTF-8, or name its code page with --encoding',
    );
  if (/[^\0-\x7f\ufffd]/.test(lossy))
    throw badFile(
      place,
      'this line is not UTF-8, though other text in the file is. Correct it, or name the code page with --encoding',
    );
  noteUtf8Among(text, source);
  source.reading.encoding = 'windows-1252';
  noticeWestern(source);
  return text;
}

export function noticeWestern({ name, notice }: Source): void {
  notice(`${name} is not UTF-8, and was read as Windows-1252. If its accents look wrong, give --encoding.`);
}

/** With `partial`, the bytes may end within a character. */
export function decodeText(bytes: Uint8Array, source: Source, partial = false): string {
  const { name, options, reading } = source;
  if (startsWith(bytes, '\xff\xfe\0\0') || startsWith(bytes, '\0\0\xfe\xff'))
    throw badFile(name, 'it is UTF-32 text. Save it as UTF-8');
  const marked = unicodeEncoding(bytes);
  // "utf-16" leaves the order of the bytes open.
  const known = /^utf-?16$/i.test(options.encoding ?? '')
    ? (marked ?? 'utf-16le')
    : (options.encoding ?? marked);
  reading.encoding = known ?? 'utf-8';
  const text = decodeAs(bytes, reading.encoding, true, partial);
  if (text !== undefined && (options.encoding !== undefined || !looksBinary(text))) return text;
  if (text !== undefined) throw badFile(name, NOT_TEXT);
  if (known === undefined) return asWestern(bytes, source);
  const lossy = decodeAs(bytes, known, false) ?? '';
  throw badFile(
    `${name}, line ${lineAt(lossy, lossy.indexOf('\ufffd'))}`,
    `the text is not valid ${known}. Save it as UTF-8, or name its encoding with --encoding`,
  );
}
