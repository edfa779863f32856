import { asWestern, decodeAs, lineAt, noteUtf8Among } from '../bytes.js';
import { badFile } from '../limits.js';
import type { Source } from '../options.js';

/** Text that holds digits and delimiters as ASCII, and nothing else in ASCII's bytes. */
export async function* asciiCompatible(
  chunks: AsyncIterable<Uint8Array>,
  { name, reading: { encoding } }: Source,
): AsyncGenerator<Uint8Array, void> {
  if (encoding === 'utf-8' || encoding === 'windows-1252') return void (yield* chunks);
  const [decoder, encoder] = [new TextDecoder(encoding, { fatal: true }), new TextEncoder()];
  const recode = (chunk?: Uint8Array): Uint8Array => {
    try {
      return encoder.encode(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw badFile(
        name,
        `the text is not valid ${encoding}. Save it as UTF-8, or name its encoding with --encoding`,
      );
    }
  };
  for await (const chunk of chunks) yield recode(chunk);
  yield recode();
}

/** Decodes parts of what {@link asciiCompatible} gives. `lines` holds the part, and starts on line `first`. */
export type PartDecoder = (part: Uint8Array, lines: Uint8Array, first: number) => string;

/** With `undecided`, all so far was ASCII, so the file may yet turn out to be Windows-1252. */
export function partDecoder(source: Source, undecided: boolean): PartDecoder {
  const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  let open = undecided;
  return (part, lines, first) => {
    if (source.reading.encoding !== 'windows-1252') {
      try {
        const text = utf8.decode(part);
        open &&= text.length === part.length;
        return text;
      } catch {
        const lossy = decodeAs(lines, 'utf-8', false) ?? '';
        const line = first - 1 + lineAt(lossy, lossy.indexOf('\ufffd'));
        if (!open)
          throw badFile(
            `${source.name}, line ${line}`,
            'this line is not UTF-8, though other text in the file is. Correct it, or name the code page with --encoding',
          );
        asWestern(lines, source, first);
      }
    }
    const western = decodeAs(part, 'windows-1252') ?? '';
    noteUtf8Among(western, source);
    return western;
  };
}
