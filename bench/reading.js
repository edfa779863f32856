// Reads ordinary and hostile files, each in a process of its own, so that its peak memory can be told.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { unzipSync, zipSync } from 'fflate';
import { Random } from '../dist/core/src/base/random.js';
import { FORMS, workbook } from '../test/support/files.js';
import { table, verdict } from './report.js';

const READERS = {
  fedslice: `const { readTable } = await import('fedslice/client');
    const table = await readTable(bytes);
    table.columns.forEach((name) => table.column(name));`,
  papaparse: `const { default: Papa } = await import('papaparse');
    Papa.parse(bytes.toString(), { dynamicTyping: true });`,
};

function measure(reader, file) {
  const script = `const fs = await import('node:fs');
    const bytes = fs.readFileSync(process.argv[1]);
    let outcome = 'read';
    try { ${READERS[reader]} } catch (error) { outcome = error.code ?? 'crashed'; }
    // On Linux, maxRSS starts from the parent's.
    const peak = process.platform === 'linux' ? /VmHWM:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1] : process.resourceUsage().maxRSS;
    console.log(JSON.stringify({ outcome, seconds: performance.now() / 1000, megabytes: peak / 1000 }));`;
  try {
    const options = {
      cwd: new URL('..', import.meta.url),
      stdio: ['ignore', 'pipe', 'ignore'],
      timeout: 120_000,
    };
    return JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', script, file], options));
  } catch {
    return { outcome: 'crashed', seconds: NaN, megabytes: NaN };
  }
}

function ordinary() {
  const random = Random.seeded(1, 'reading');
  const row = () => Array.from(random.normals(50), (value) => Number((1000 * value).toFixed(2)));
  return [Array.from({ length: 50 }, (_, j) => `x${j + 1}`), ...Array.from({ length: 40_000 }, row)];
}

/** A workbook with 400 MB of XML, whose directory claims 1 MB. */
async function understatedWorkbook() {
  const bytes = Buffer.from(
    zipSync({ ...unzipSync(await workbook({ Data: [['a']] })), 'z.xml': new Uint8Array(4e8) }, { level: 1 }),
  );
  bytes.writeUInt32LE(1e6, bytes.lastIndexOf('PK\x01\x02', undefined, 'latin1') + 24);
  return bytes;
}

export async function run() {
  const folder = mkdtempSync(join(tmpdir(), 'fedslice-'));
  const file = join(folder, 'file');
  const row = table('Reading files', 'file', 'MB', 'reader', 'outcome', 'seconds', 'peak MB');
  const trial = (label, content, readers = ['fedslice']) => {
    writeFileSync(file, content);
    return readers.map((reader) => {
      const found = measure(reader, file);
      row(
        label,
        (statSync(file).size / 1e6).toFixed(1),
        reader,
        found.outcome,
        found.seconds.toFixed(1),
        found.megabytes.toFixed(0),
      );
      return found;
    })[0];
  };
  const rows = ordinary();
  const both = Object.keys(READERS);
  trial('40,000 x 50, tabs', FORMS.tabs(rows), both);
  for (const form of ['German numbers', 'Parquet with gzip', 'JSON records', 'Excel'])
    trial(`the same, ${form}`, await FORMS[form](rows));
  const hostile = [
    trial('one line of commas', Buffer.alloc(1e8, ','), both),
    trial('one cell', Buffer.alloc(1e8, 'x')),
    trial('gzip of 10 GB', Buffer.concat(Array(1000).fill(gzipSync(Buffer.alloc(1e7))))),
    trial(
      'gzip of 60 million cells',
      gzipSync(`a,b,c,d,e,f,g,h,i,j\n${'1,1,1,1,1,1,1,1,1,1\n'.repeat(6e6)}`),
    ),
    trial('a workbook that understates its size', await understatedWorkbook()),
  ];
  rmSync(folder, { recursive: true });
  const refused = hostile.filter(({ outcome }) => outcome === 'too-large').length;
  return verdict('hostile files refused', refused, hostile.length, refused === hostile.length);
}
