import type { Command } from 'commander';
import type * as Analyst from './commands/analyst.js';
import type * as Operator from './commands/operator.js';
import type * as Services from './commands/services.js';
import type * as Study from './commands/study.js';
import type { BudgetFlags } from './commands/budget.js';
import {
  BOUNDS,
  categoricalFlag,
  repeated,
  seconds,
  wholeNumber,
  withColumnFlags,
  withMethodFlags,
  withOutputFlags,
} from './flags.js';
import { withReadFlags } from './read-flags.js';

const STUDY = ['<study.json>', 'your copy of the study'] as const;
export const CA = ['--ca <cert.pem>', "trust this authority for the coordinator's certificate"] as const;
export const INSECURE = ['--allow-insecure', 'allow unencrypted connections beyond this machine'] as const;
const SITE_STATE = [
  '--state <folder>',
  "the site's private folder, for its audit log, ledger, history and open jobs",
] as const;

function withPartyFlags(command: Command): Command {
  return command
    .option('--site <name=key>', "a site's name and public key; repeatable", repeated)
    .option('--analyst <name=key>', "an analyst's name and public key; repeatable", repeated);
}

function analystCommand(program: Command, name: string, timeout: string, fallback: number): Command {
  return program
    .command(name)
    .argument(...STUDY)
    .requiredOption('--server <url>', "the coordinator's URL")
    .requiredOption('--key <analyst.key>', "the analyst's key file")
    .option('--timeout <seconds>', `how long to wait for ${timeout}`, seconds, fallback)
    .option(...CA)
    .option(...INSECURE);
}

function addStudyCommands(program: Command): void {
  const load = (): Promise<typeof Study> => import('./commands/study.js');
  program
    .command('keygen')
    .description('make a key file, and print its public key')
    .requiredOption('--out <file>', 'the new key file, which only you can read')
    .action(async (flags: { out: string }) => (await load()).runKeygen(flags));

  const study = program
    .command('study')
    .description('write the public file that names the parties and the columns');
  const create = withPartyFlags(withColumnFlags(study.command('create')))
    .description("draft a study from a file's column names, types and levels")
    .argument('<study.json>', 'the new file')
    .requiredOption('--columns-from <file>', 'a data file; repeat it to join the levels of several', repeated)
    .addOption(categoricalFlag())
    .option(...BOUNDS)
    .action(async (path: string, flags: Study.CreateFlags) => (await load()).runCreate(path, flags));
  withReadFlags(create);
  withPartyFlags(study.command('add'))
    .description('add sites or analysts; every party then needs the new file')
    .argument(...STUDY)
    .action(async (path: string, flags: Study.PartyFlags) => (await load()).runAdd(path, flags));
  study
    .command('show')
    .description('list the parties, with a fingerprint by which copies can be compared')
    .argument(...STUDY)
    .action(async (path: string) => (await load()).runShow(path));
}

function addServiceCommands(program: Command): void {
  const load = (): Promise<typeof Services> => import('./commands/services.js');
  program
    .command('serve')
    .description('run the coordinator')
    .argument(...STUDY)
    .requiredOption('--port <N>', 'the port; 0 picks a free one', wholeNumber)
    .requiredOption('--state <folder>', 'a private folder for the journal of jobs and results')
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--tls-cert <cert.pem>', 'the certificate chain')
    .option('--tls-key <key.pem>', "the certificate's key")
    .option('--jobs <N>', 'how many jobs compute at once', wholeNumber, 2)
    .option('--no-pages', 'serve neither the dashboard nor the page for sites')
    .option('--abandon-jobs', 'fail the open jobs of an earlier version of the study')
    .option(...INSECURE)
    .action(async (path: string, flags: Services.ServeFlags) => (await load()).runServe(path, flags));

  const join = program
    .command('join')
    .description('run a site, which only dials out')
    .argument(...STUDY)
    .requiredOption(
      '--data <file>',
      "the site's table: a file, - for standard input, or a postgres:// address",
    )
    .option('--server <url>', "the coordinator's URL")
    .option('--key <site.key>', "the site's key file")
    .option(...SITE_STATE)
    .option('--policy <policy.json>', 'what the site agrees to')
    .option(
      '--start-afresh <code>',
      'go on without lost records; the error that tells of the loss gives the code',
    )
    .option('--check', 'only check the file and the policy against the study')
    .option(...CA)
    .option(...INSECURE)
    .action(async (path: string, flags: Services.JoinFlags) => (await load()).runJoin(path, flags));
  withReadFlags(join);

  program
    .command('pages')
    .description('write the page for sites and the dashboard as static files, to host them yourself')
    .argument('<folder>', 'a new or empty folder')
    .option('--server <url>', 'the one coordinator that the pages may reach')
    .action(async (folder: string, flags: { server?: string }) =>
      (await import('./commands/pages.js')).runPages(folder, flags),
    );
}

function addAnalystCommands(program: Command): void {
  const load = (): Promise<typeof Analyst> => import('./commands/analyst.js');
  withMethodFlags(analystCommand(program, 'submit', 'a site or a coordinator that is offline', 300))
    .description("run a job on the study's sites, and wait for its model")
    .option('--sites <a,b>', 'only these sites (default: all)', repeated)
    .option('--detach', "print the job's id and return at once")
    .action(async (path: string, flags: Analyst.SubmitFlags) => (await load()).runSubmit(path, flags));

  withOutputFlags(analystCommand(program, 'status', 'the coordinator', 10))
    .description("list the sites and the jobs, or wait for one job's model or figures")
    .argument('[job]', "a job's id")
    .action(async (path: string, job: string | undefined, flags: Analyst.StatusFlags) =>
      (await load()).runStatus(path, job, flags),
    );

  analystCommand(program, 'cancel', 'the coordinator', 10)
    .description('stop a job')
    .argument('<job>', "the job's id")
    .action(async (path: string, job: string, flags: Analyst.AnalystFlags) =>
      (await load()).runCancel(path, job, flags),
    );
}

function addOperatorCommands(program: Command): void {
  const load = (): Promise<typeof Operator> => import('./commands/operator.js');
  program
    .command('approve')
    .description('at a site: list the jobs that need a decision, or decide on one')
    .argument('[job]', "a job's id")
    .requiredOption(...SITE_STATE)
    .option('--deny', 'refuse the job')
    .action(async (job: string | undefined, flags: Operator.ApproveFlags) =>
      (await load()).runApprove(job, flags),
    );

  program
    .command('audit')
    .description('at a site: print the audit log, and verify its chain')
    .requiredOption(...SITE_STATE)
    .option('--contains <hash>', 'also require an entry with this hash, noted earlier')
    .option('--json', 'print the entries as an array')
    .action(async (flags: Operator.AuditFlags) => (await load()).runAudit(flags));

  program
    .command('budget')
    .description('at a site: list what private jobs have cost, and what is left')
    .requiredOption(...SITE_STATE)
    .option('--json', 'print it as an object')
    .action(async (flags: BudgetFlags) => (await import('./commands/budget.js')).runBudget(flags));
}

export function addNetworkCommands(program: Command): void {
  program.commandsGroup('Across institutions:');
  for (const add of [addStudyCommands, addServiceCommands, addAnalystCommands, addOperatorCommands])
    add(program);
}
