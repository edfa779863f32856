/** A site's key, policy and records move in one file. This is loaded only when they do. */
import * as z from 'zod';
import {
  packRecords,
  parseRecordFile,
  RECORD_FILE,
  unpackRecords,
} from '../../../client/src/browser/record-file.js';
import type { Merge } from '../../../client/src/site/merge-records.js';
import { checkShape, InputError } from '../../../core/src/entries/base.js';
import { checkIdentity, checkStudy, type Identity } from '../../../core/src/entries/network.js';
import { guaranteeSchema, rhoFor } from '../../../core/src/entries/site.js';
import { PROFILE, recordsOf, type Profile } from './profile.js';
import { policyFrom } from './use-data.js';

type Rules = Pick<Profile, 'rules' | 'policyFile'>;

const settingsSchema = PROFILE.schema.pick({ identity: true, study: true, rules: true, policyFile: true });

export function packSite(identity: Identity, { study, rules, policyFile }: Profile): Promise<string> {
  return packRecords(recordsOf(identity), { identity, study, rules, policyFile });
}

/** A file of format 1 has no policy, but its ledger has the budget. */
function rulesInLedger({ brought: { budget, requirePrivacy } }: Merge): Rules | undefined {
  if (!budget && !requirePrivacy) return undefined;
  const policy = { approval: true, requirePrivacy, ...(budget && { budget }) };
  return { rules: {}, policyFile: { name: 'the ledger that was brought', policy } };
}

function limitOf(profile: Profile): number {
  const budget = z.object({ budget: guaranteeSchema }).safeParse(policyFrom(profile)).data?.budget;
  return budget ? rhoFor(budget) : Infinity;
}

/** Merges a saved file into this browser's records. Gives what changes in the profile, and words for the operator. */
export async function bringSite(
  text: string,
  profile: Profile,
): Promise<{ changes: Partial<Profile>; outcome: string }> {
  const file = parseRecordFile(text);
  const settings = checkShape(RECORD_FILE, settingsSchema.optional(), file.settings);
  const identity = profile.identity ?? (settings?.identity && checkIdentity(settings.identity));
  if (!identity)
    throw new InputError(
      'bad-file',
      'These records come without their key. Load the key file first, and then bring them.',
    );
  const study = profile.study ?? (settings?.study && checkStudy(settings.study));
  const merge = await unpackRecords(recordsOf(identity), file);

  // Old records must not bring back old rules, nor any records raise a budget that is set here.
  const rules = settings ? { rules: settings.rules, policyFile: settings.policyFile } : rulesInLedger(merge);
  const fresh = merge.news || !profile.identity;
  const adopted = rules && fresh && limitOf({ ...profile, ...rules }) <= limitOf(profile);
  return {
    changes: { identity, study, ...(adopted && rules) },
    outcome: !adopted
      ? 'The records are merged. The rules that were set here stay: check them below.'
      : settings
        ? 'The records are merged, and their rules are set below.'
        : 'The records are merged. Of their rules they hold only the budget, so check the others below.',
  };
}
