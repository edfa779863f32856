import { useEffect, useMemo } from 'preact/hooks';
import { threadOf } from '../../../client/src/browser/workers.js';
import { FORMATS, lineRange, marksNamed, type ReadOptions } from '../../../client/src/read/options.js';
import { checkPolicy, type FullPolicy, type Policy } from '../../../client/src/site/policy.js';
import type { Thread } from '../../../core/src/entries/base.js';
import { optionsFrom, type Schemas, type Texts } from '../ui/fields.js';
import { useTask, type Outcome } from '../ui/hooks.js';
import type { FileReport, LocalFile } from './local-file.js';
import type { Profile } from './profile.js';

/** The readers' errors name the command's flags, so each field names its own. */
export const READING: Schemas = {
  delimiter: {
    title: 'Separator',
    enum: ['comma', 'semicolon', 'tab', 'bar', 'space'],
    description: '--delimiter',
  },
  decimal: { title: 'Decimal mark', enum: ['point', 'comma'], description: '--decimal' },
  encoding: { title: 'Encoding', description: '--encoding, such as windows-1251' },
  sheet: { title: 'Sheet', description: '--sheet, by name or number' },
  headerLine: { title: 'Header line', description: '--header-line' },
  skipLines: { title: 'Lines to skip', type: 'array', description: '--skip-lines, such as 2 or 90-95' },
  na: { title: 'Also missing', type: 'array', description: '--na, such as -999 or chol=0' },
  notNa: { title: 'Not missing', type: 'array', description: '--not-na, such as NA' },
  percent: { title: 'Percentages', enum: ['fraction', 'points'], description: '--percent' },
  totals: { title: 'A row of totals', enum: ['drop', 'keep'], description: '--totals' },
  format: { title: 'Kind of file', enum: [...FORMATS], description: '--format' },
  matchCase: { title: 'Levels differ by case', type: 'boolean', default: false, description: '--match-case' },
};

export const RULES: Schemas = {
  approval: {
    title: 'Jobs that I approve',
    enum: ['every job', 'only risky changes'],
    default: 'every job',
    description: 'Changed data, a changed set of sites and an exact trial always need your approval.',
  },
  minSites: {
    title: 'Fewest sites in a job',
    default: 3,
    description: "With two, each can work out the other's sums.",
  },
  epsilon: {
    title: 'Privacy budget (epsilon)',
    description: 'For all jobs together. With one, only differentially private jobs are answered.',
  },
};

function readOptionsFrom(texts: Texts): ReadOptions {
  const { delimiter, decimal, ...options } = optionsFrom(READING, texts);
  const words = (text = ''): string[] =>
    text
      .split(',')
      .map((word) => word.trim())
      .filter(Boolean);
  return {
    ...options,
    ...marksNamed(delimiter as string, decimal as string),
    skipLines: words(texts.skipLines).flatMap((part) => lineRange(part) ?? [Number(part)]),
    na: words(texts.na),
    notNa: words(texts.notNa),
  };
}

export function policyFrom({ policyFile, rules }: Profile): Policy {
  if (policyFile) return policyFile.policy as Policy;
  const { approval, minSites, epsilon } = optionsFrom(RULES, rules);
  return {
    approval: approval === undefined,
    minSites,
    budget: epsilon === undefined ? undefined : { epsilon },
  } as Policy;
}

export interface Data {
  worker?: Thread<LocalFile>;
  report: Outcome<FileReport | undefined>;
  policy: Outcome<FullPolicy | undefined>;
  /** The notices of a file that fits the study and the policy. */
  fit: Outcome<string[] | undefined>;
}

/** Reads the file in a worker of its own, which a change of file or options ends at once. */
export function useData(file: File | undefined, profile: Profile): Data {
  const { study, reading, rules, policyFile } = profile;
  const worker = useMemo(
    () =>
      file &&
      threadOf<LocalFile>(new Worker(new URL('./file-worker.js', import.meta.url), { type: 'module' })),
    [file, reading],
  );
  useEffect(() => () => void worker?.stop(), [worker]);
  const report = useTask(() => file && worker?.remote.open(file, readOptionsFrom(reading)), [worker]);
  const policy = useTask(() => study && checkPolicy(policyFrom(profile), study), [study, rules, policyFile]);
  const fit = useTask(
    () => report.value && study && policy.value && worker?.remote.check(study, policy.value),
    [report.value, policy.value],
  );
  return { worker, report, policy, fit };
}
