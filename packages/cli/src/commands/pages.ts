import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../../core/src/entries/base.js';
import { checkServerUrl } from '../../../core/src/entries/network.js';
import { pageFiles } from '../../../node/src/pages.js';
import { onFile } from '../files.js';
import { printLines } from '../text.js';

export async function runPages(folder: string, { server }: { server?: string }): Promise<void> {
  const files = await pageFiles(server === undefined ? undefined : checkServerUrl(server, false));
  onFile('write', folder, () => {
    mkdirSync(folder, { recursive: true });
    if (readdirSync(folder).length > 0)
      throw new InputError(
        'bad-file',
        `${folder} is not empty, and nothing in it is replaced. Choose another folder.`,
      );
    for (const [name, content] of files) writeFileSync(join(folder, name), content);
  });
  printLines([`Serve ${folder} over https. Sites open site.html, and analysts index.html.`]);
}
