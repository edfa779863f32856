import { InputError } from '../../../../core/src/entries/base.js';
import type { Style } from '../../../../core/src/entries/data.js';
import type { DatabaseAddress } from '../../site/site-data.js';

const ADDRESS = /^postgres[\w+]*:\/\/(?<server>[^/?#]*)(?:\/(?<database>[^?#]*))?(?:\?(?<settings>.*))?$/is;

export function isDatabase(path: string): boolean {
  return /^postgres[\w+]*:\/\//i.test(path);
}

/** No message quotes the address, since it may hold a password. */
export function parseAddress(
  text: string,
  given: { table?: string; query?: string; style: Style },
): DatabaseAddress {
  const { server, database, settings = '' } = ADDRESS.exec(text)?.groups ?? {};
  // A bare / ? or # in a password would turn the rest of it into a host or a database, which errors name.
  if (
    server === undefined ||
    database?.includes('@') ||
    (settings.includes('@') && /^[^@]*:[^@]*$/.test(server))
  )
    throw new InputError(
      'bad-option',
      "The database's address is not valid. Percent-encode any / ? # or @ in its password, or give that in PGPASSWORD.",
    );
  const rest = new URLSearchParams(settings);
  const [table, query] = (['table', 'query'] as const).map((name) => rest.get(name) ?? given[name]);
  for (const name of ['table', 'query']) rest.delete(name);
  if ((table === undefined) === (query === undefined))
    throw new InputError(
      'bad-option',
      'A database needs either --table or --query. In an address, they are ?table= and ?query=.',
    );
  return {
    url: `postgres://${server}/${database ?? ''}${rest.size > 0 ? `?${rest.toString()}` : ''}`,
    name: `${table ?? 'the query'} in ${database || 'the database'}`,
    ...{ table, query, style: given.style },
  };
}
