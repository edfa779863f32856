import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { hashText } from '../../dist/core/src/base/hex.js';
import { MAIN, ROOT, scratch } from '../support/cli.js';

const { path } = scratch();
const CONTAINER = ['unshare', '--map-root-user', '--net', '--mount'];
const isolates = spawnSync(CONTAINER[0], [...CONTAINER.slice(1), 'true']).status === 0;
const NO_CONTAINER = 'unshare cannot make a network namespace here';
const TAKEN = /Another fedslice process/;
const HOLDER = `
  import { claimFolder } from '${pathToFileURL(join(ROOT, 'dist/node/src/folder-store.js'))}';
  const claim = await claimFolder(process.argv[1]).catch((error) => ({ warning: error.message }));
  console.log(claim.warning ?? 'held');
  process.stdin.resume().on('end', () => claim.release?.());`;

/** A process that tries to take the folder, and what it says of that. */
async function contend(folder, prefix = []) {
  const [command, ...args] = [...prefix, process.execPath, '--input-type=module', '-e', HOLDER, folder];
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const kill = () => (child.kill('SIGKILL'), closed);
  onTestFinished(kill);
  return { kill, said: String(await once(child.stdout, 'data')).trim() };
}

describe("a state folder's lock", () => {
  it('holds at a long path, and is freed when its process is killed', async () => {
    const folder = path(join(...Array(4).fill('long'.repeat(30))));
    const first = await contend(folder);
    expect([first.said, (await contend(folder)).said]).toEqual(['held', expect.stringMatching(TAKEN)]);
    await first.kill();
    cpSync(folder, path('copy'), { recursive: true });
    expect((await contend(folder)).said).toBe('held');
  });

  it('goes to just one of several containers that start at once', async ({ skip }) => {
    skip(!isolates, NO_CONTAINER);
    const all = await Promise.all([1, 2, 3, 4].map(() => contend(path('shared'), CONTAINER)));
    expect(all.map(({ said }) => said).sort()).toEqual([
      ...Array(3).fill(expect.stringMatching(TAKEN)),
      'held',
    ]);
    await all.find(({ said }) => said === 'held').kill();
    expect((await contend(path('shared'), CONTAINER)).said).toBe('held');
  });

  it("keeps out another container's coordinator", async ({ skip }) => {
    skip(!isolates, NO_CONTAINER);
    await contend(path('journal'));
    const study = join(ROOT, 'test/fixtures/deployment-format-1/study.json');
    const serve = [process.execPath, MAIN, 'serve', study, '--port', '0', '--state', path('journal')];
    expect(
      spawnSync(CONTAINER[0], [...CONTAINER.slice(1), ...serve], { encoding: 'utf8', timeout: 60_000 }),
    ).toMatchObject({ status: 2, stderr: expect.stringMatching(TAKEN) });
  });

  it('says so where flock cannot be run, and still holds within the container', async ({ skip }) => {
    skip(!isolates, NO_CONTAINER);
    const hidden = 'mount --bind /dev/null "$(command -v flock)" && exec "$@"';
    const bare = await contend(path('bare'), [
      'unshare',
      '--map-root-user',
      '--mount',
      'sh',
      '-c',
      hidden,
      'sh',
    ]);
    expect(bare.said).toMatch('flock is missing');
    expect((await contend(path('bare'))).said).toMatch(TAKEN);
  });

  it('yields to a running process of an earlier release', async ({ skip }) => {
    skip(process.platform !== 'linux', 'only Linux has abstract sockets');
    mkdirSync(path('earlier'));
    const earlier = createServer().listen(`\0fedslice-${hashText(path('earlier')).slice(0, 24)}`);
    onTestFinished(() => void earlier.close());
    expect((await contend(path('earlier'))).said).toMatch(TAKEN);
  });
});
