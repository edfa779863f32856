import { InputError, messageOf } from '../../../core/src/entries/base.js';

/** Above any key, study or policy, and below most data files picked by mistake. */
const MAX_DOCUMENT_BYTES = 32e6;
const DOWNLOAD_MS = 60_000;

export function download(name: string, content: string | Blob): void {
  const link = Object.assign(document.createElement('a'), {
    href: URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' })),
    download: name,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MS);
}

/** Reads a picked file with a parser of its text, whose complaints then name the file. */
export async function readPicked<T>(file: File, parse: (text: string) => T): Promise<T> {
  try {
    if (file.size > MAX_DOCUMENT_BYTES) throw new Error('It is too large to be the right file.');
    return parse(await file.text());
  } catch (error) {
    throw new InputError('bad-file', `${file.name}: ${messageOf(error)}`);
  }
}
