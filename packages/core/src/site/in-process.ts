import { bytesToHex, randomBytes } from '@noble/hashes/utils.js';
import { forEachWithin } from '../base/concurrency.js';
import type { RowSource } from '../data/rows/row-source.js';
import type { Transport } from '../protocol/federation.js';
import { freshKeyPair, JobKeys } from '../protocol/job-keys.js';
import { SiteJob, type SiteRules } from './site-job.js';

/** Runs every site in this process, with the code and the masks that a site on its own machine would use. */
export function inProcessTransport(sources: readonly RowSource[], rules: SiteRules): Transport {
  const job = bytesToHex(randomBytes(16));
  const pairs = sources.map(() => freshKeyPair());
  const cohort = pairs.map((pair) => pair.publicKey);
  const sites = sources.map((source, i) => new SiteJob(source, new JobKeys(job, pairs[i], cohort), rules));
  if (rules.fedsvd) {
    const [dealer, ...others] = sites;
    dealer.dealSeed(randomBytes(32)).forEach((sealed, i) => others[i].acceptSeed(sealed));
  }
  return {
    sites: sites.length,
    exchange: ({ number, request, uploadBytes }, receive) =>
      forEachWithin(sites, uploadBytes * sites.length, async (site) =>
        receive(await site.answer(number, request)),
      ),
  };
}
