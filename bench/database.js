import { startPostgres } from '../test/support/postgres.js';
import { FEDSLICE, measure } from './processes.js';
import { table } from './report.js';

export async function run() {
  const server = await startPostgres({ plans: false });
  const row = table('fit on a PostgreSQL table on this machine', 'table', 'method', 'seconds', 'peak MB');
  try {
    for (const [rows, columns] of [
      [1_000_000, 10],
      [200_000, 100],
    ]) {
      const list = Array.from({ length: columns }, (_, j) => `random() AS x${j + 1}`).join(', ');
      await server.query(
        `SELECT setseed(0); CREATE TABLE t${columns} AS SELECT *, x1 + x2 + x3 + random() AS y FROM (SELECT ${list} FROM generate_series(1, ${rows})) AS x; ANALYZE`,
      );
      for (const method of ['sir', 'fedssir']) {
        const { seconds, megabytes } = measure([
          ...FEDSLICE,
          'fit',
          server.url(),
          '--table',
          `t${columns}`,
          '--response',
          'y',
          '--method',
          method,
        ]);
        row(`${rows.toLocaleString('en-US')} x ${columns}`, method, seconds.toFixed(1), megabytes.toFixed(0));
      }
    }
  } finally {
    await server.close();
  }
  return true;
}
