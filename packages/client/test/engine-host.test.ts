import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { deferred } from '../../core/src/base/concurrency.js';
import { stoppableEngine } from '../src/site/engine-host.js';

/** Threads whose answers end only when a test says so, or when they are stopped. */
async function host() {
  const threads = [];
  const engine = stoppableEngine(() => {
    const [exited, answers, calls] = [deferred(), [], []];
    const thread = { answers, calls, exited: exited.promise, die: exited.resolve };
    const note = (name) => async (first) => void calls.push(`${name} ${first}`);
    thread.remote = {
      load: note('load'),
      close: note('close'),
      heed: async (flag) => void (thread.flag = flag),
      answer: (job) => (calls.push(`answer ${job}`), answers[answers.push(deferred()) - 1].promise),
    };
    thread.stop = async () => (answers.at(-1)?.reject(new Error('stopped')), exited.resolve());
    threads.push(thread);
    return thread;
  });
  const lost = vi.fn();
  engine.exited.then(lost);
  await engine.remote.load('data');
  const answer = (job) => engine.remote.answer(job).catch(({ message }) => message);
  return { threads, lost, answer, close: engine.remote.close };
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers().unstubAllGlobals());

describe('closing a job', () => {
  it('raises the flag for its computation alone, and keeps a thread that heeds it', async () => {
    const { threads, answer, close } = await host();
    const [first, second] = [answer('a'), answer('b')];
    await vi.advanceTimersByTimeAsync(0);
    close('a');
    expect(threads[0].flag[0]).toBe(1);
    threads[0].answers[0].reject(new Error('heeded'));
    await vi.advanceTimersByTimeAsync(10_000);
    expect(threads[0].flag[0]).toBe(0);
    threads[0].answers[1].resolve('sum');
    expect([await first, await second, threads.length]).toEqual(['heeded', 'sum', 1]);
  });

  it("drops its waiting calls, and leaves another job's computation alone", async () => {
    const { threads, answer, close } = await host();
    const [first, second] = [answer('a'), answer('b')];
    await vi.advanceTimersByTimeAsync(0);
    const closed = close('b');
    await vi.advanceTimersByTimeAsync(10_000);
    expect(threads[0].flag[0]).toBe(0);
    threads[0].answers[0].resolve('sum');
    await closed;
    expect([await first, await second]).toEqual(['sum', 'The job has ended.']);
    expect(threads[0].calls).toEqual(['load data', 'answer a', 'close b']);
  });

  it.each([
    ['does not heed the flag', SharedArrayBuffer],
    ['has no shared memory', undefined],
  ])('replaces a thread that %s within a second, and loads the data again', async (_, shared) => {
    vi.stubGlobal('SharedArrayBuffer', shared);
    const { threads, lost, answer, close } = await host();
    const first = answer('a');
    await vi.advanceTimersByTimeAsync(0);
    close('a');
    await vi.advanceTimersByTimeAsync(1000);
    expect(await first).toBe('stopped');
    expect(threads[1].calls).toEqual(['load data', 'close a']);
    expect(lost).not.toHaveBeenCalled();
    threads[1].die();
    await vi.advanceTimersByTimeAsync(0);
    expect(lost).toHaveBeenCalled();
  });
});
