import { readFile } from 'node:fs/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { hashText, InputError, messageOf } from '../../core/src/entries/base.js';
import { pluginMethod, registerMethod } from '../../core/src/entries/fit.js';

/** Every thread that starts later gets a copy of this entry. */
const INHERITED = 'fedslice/plugins';

/** Methods' names, by their files' fingerprints. */
const names = new Map<string, string>();

function inherited(): string[] {
  return (getEnvironmentData(INHERITED) as string[] | undefined) ?? [];
}

/**
 * Runs a plugin's file, and adds its method to this process. Call it before `Site.join` or `Coordinator.open`.
 * The file has all the rights of the process, so read it first. Resolves to the method's name.
 *
 * @throws {@link InputError} if the file is no valid plugin, or its name is taken.
 */
export async function loadPlugin(file: string | URL): Promise<string> {
  let path = String(file);
  let fingerprint: string;
  let exported: unknown;
  try {
    const url = typeof file === 'string' ? pathToFileURL(file) : file;
    path = fileURLToPath(url);
    // A checkout on Windows is the same code.
    fingerprint = hashText((await readFile(path, 'utf8')).replaceAll('\r\n', '\n')).slice(0, 32);
    // The query keeps Node from giving an earlier text of the file from its cache.
    exported = ((await import(`${url.href}?${fingerprint}`)) as { default?: unknown }).default;
  } catch (error) {
    throw new InputError('bad-file', `Cannot load the plugin ${path}: ${messageOf(error)}`);
  }
  if (exported === undefined) throw new InputError('bad-file', `The plugin ${path} has no default export.`);
  const known = names.get(fingerprint);
  if (known !== undefined) return known;
  const method = pluginMethod(exported, fingerprint);
  registerMethod(method);
  names.set(fingerprint, method.name);
  setEnvironmentData(INHERITED, [...new Set([...inherited(), path])]);
  return method.name;
}

/** In a thread: loads what its parent had loaded. */
export async function inheritPlugins(): Promise<void> {
  for (const path of inherited()) await loadPlugin(path);
}
