// A user's program, compiled against the installed package by check-package.sh.
import { fit, InputError, transform, type Model } from 'fedslice';
import { parseCsv } from 'fedslice/client';

const rows = Array.from({ length: 60 }, (_, i) => `${Math.sin(i)},${Math.cos(i * i)},${Math.sin(i) ** 3}`);
const table = parseCsv(['a,b,y', ...rows].join('\n'));
const model: Model = await fit(table, { response: 'y', onProgress: ({ round }) => round.toFixed() });
const scores: number[] = transform(model, table).getColumn(0);
if (model.selected.join() !== 'a' || scores.length !== 60)
  throw new Error('The installed package gave a wrong fit.');

// @ts-expect-error The types are real, so a wrong value does not compile.
const refusal: unknown = await fit(table, { missing: 'guess' }).catch((error: unknown) => error);
if (!(refusal instanceof InputError)) throw new Error('The installed package took a wrong option.');
