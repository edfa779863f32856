import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { LIMITS } from '../../core/src/network/limits.js';
import { RateLimit } from '../src/rate-limit.js';
import { until } from '../../../test/support/deployment.js';
import { federation } from '../../../test/support/federation.js';

/** Opens a WebSocket and says nothing. */
async function stranger(server) {
  const socket = connect(new URL(server).port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  const headers = [
    'Host: localhost',
    'Connection: Upgrade',
    'Upgrade: websocket',
    'Sec-WebSocket-Version: 13',
    `Sec-WebSocket-Key: ${'A'.repeat(22)}==`,
  ];
  socket.write(`GET /socket.io/?EIO=4&transport=websocket HTTP/1.1\r\n${headers.join('\r\n')}\r\n\r\n`);
  const [reply] = await once(socket, 'data');
  return { socket: socket.resume(), status: Number(String(reply).split(' ')[1]) };
}

describe('the limit', () => {
  it('on connections allows each address a burst, then a steady rate', () => {
    const limit = new RateLimit();
    const allowed = (address, now) =>
      Array.from({ length: 1000 }).filter(() => limit.allows(address, now)).length;
    expect([allowed('a', 0), allowed('b', 0), allowed('a', 1000)]).toEqual([
      LIMITS.connectionBurst,
      LIMITS.connectionBurst,
      LIMITS.connectionsPerSecond,
    ]);
  });

  it('on strangers evicts the oldest, answers a flood with 429, and leaves the sites connected', async () => {
    const net = await federation();
    await net.analyst.status();
    const flood = [];
    while (flood.length < 1500 && flood.at(-1)?.status !== 429) flood.push(await stranger(net.server));
    expect([flood[0].status, flood.at(-1).status]).toEqual([101, 429]);
    await until(() => flood.filter(({ socket }) => !socket.destroyed).length <= LIMITS.strangers, 3000);
    expect((await net.analyst.fit({ method: 'pca' })).rows).toBe(340);
    expect(net.logs.filter(({ event }) => event === 'site-offline')).toEqual([]);
  });

  it('on open jobs refuses one more', async () => {
    const net = await federation({ count: 1 });
    await net.sites[0].close();
    for (let job = 0; job < LIMITS.openJobs; job++) await net.analyst.submit();
    await expect(net.analyst.submit()).rejects.toMatchObject({
      code: 'denied',
      message: expect.stringContaining('64 jobs are open'),
    });
  });
});
