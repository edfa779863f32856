import { workerData, type MessagePort } from 'node:worker_threads';
import pg from 'pg';
import { BEAT_MS, type Reply, type Statement } from './session.js';

const CONNECT_MS = 30_000;
const { url, port, flags } = workerData as { url: string; port: MessagePort; flags: Int32Array };

async function connect(): Promise<pg.Client> {
  const client = new pg.Client({
    connectionString: url,
    fallback_application_name: 'fedslice',
    connectionTimeoutMillis: CONNECT_MS,
    keepAlive: true,
    types: { getTypeParser: (() => String) as typeof pg.types.getTypeParser },
  });
  // A lost connection shows at the next statement.
  client.on('error', () => undefined);
  await client.connect();
  return client;
}

let connecting: Promise<pg.Client> | undefined;

async function run({ text, values }: Statement): Promise<Reply> {
  try {
    // The extended protocol takes one statement, so a user's query cannot end the read-only transaction.
    const statement = { text, values, rowMode: 'array', queryMode: 'extended' } as const;
    const { rows, fields } = await (await (connecting ??= connect())).query<string[]>(statement);
    return { rows, fields: fields.map(({ name, dataTypeID: type }) => ({ name, type })) };
  } catch (error) {
    const { message, code } = error as { message: string; code?: string };
    return { fault: { message, code } };
  }
}

setInterval(() => Atomics.add(flags, 1, 1), BEAT_MS);
port.on('message', (statement: Statement) => {
  void run(statement).then((reply) => {
    port.postMessage(reply);
    Atomics.store(flags, 0, 1);
    Atomics.notify(flags, 0);
  });
});
