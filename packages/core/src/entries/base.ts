/** Errors, documents, threads and small helpers. */
export { deferred, TaskQueue, type Deferred, type Remote } from '../base/concurrency.js';
export {
  checkDocument,
  checkShape,
  defineKind,
  migrate,
  parseDocument,
  parseJson,
  refuseNewer,
} from '../base/documents.js';
export { counted, FederationError, InputError, listNames, messageOf, suggest } from '../base/errors.js';
export { toError, toFailure, type Failure } from '../base/failure.js';
export { asJson, formatBytes, formatNumber, formatPValue } from '../base/format.js';
export { hashBytes, hashText, hex, randomHex } from '../base/hex.js';
export { checkpoint, interruptible } from '../base/interrupt.js';
export { range } from '../base/lists.js';
export { parseOptions } from '../base/options.js';
export { Random } from '../base/random.js';
export { link, type Port, type Thread } from '../base/remote.js';
