import { setTimeout as sleep } from 'node:timers/promises';
import { workerData, type MessagePort } from 'node:worker_threads';
import { Connection } from './connection.js';
import { BEAT_MS, BEATS, CANCEL_MS, REPLIES, type Order, type Reply } from './link.js';

const CANCELS = 10;
const { url, port, flags } = workerData as { url: string; port: MessagePort; flags: Int32Array };
const connection = new Connection(url);
let running = false;

function reply(message: Reply | 'stopped'): void {
  port.postMessage(message);
  Atomics.add(flags, REPLIES, 1);
  Atomics.notify(flags, REPLIES);
}

async function obey(order: Order): Promise<void> {
  if (order === 'open') return reply(await connection.open());
  if (order === 'stop') {
    // The server ignores a request that overtakes its statement.
    for (let sent = 0; running && sent < CANCELS; sent++) {
      await connection.cancel();
      await sleep(CANCEL_MS / CANCELS / 2);
    }
    return reply('stopped');
  }
  running = true;
  const result = await connection.run(order);
  running = false;
  reply(result);
}

setInterval(() => Atomics.add(flags, BEATS, 1), BEAT_MS);
port.on('message', (order: Order) => void obey(order));
