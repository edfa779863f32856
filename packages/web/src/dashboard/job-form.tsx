import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Analyst, JobOptions } from '../../../client/src/analyst.js';
import { InputError, messageOf } from '../../../core/src/entries/base.js';
import {
  defaultMethod,
  describeMethod,
  findMethod,
  METHODS,
  optionSchemas,
  settingsSchema,
} from '../../../core/src/entries/fit.js';
import type { Study } from '../../../core/src/entries/network.js';
import { privacySchema } from '../../../core/src/entries/site.js';
import {
  Button,
  Check,
  Form,
  optionsFrom,
  SchemaFields,
  SelectField,
  type Schemas,
  type Texts,
} from '../ui/fields.js';
import { useAction } from '../ui/hooks.js';
import { Card, Note } from '../ui/layout.js';
import { Choices } from './choices.js';

const COMMON: Schemas = {
  ...optionSchemas(settingsSchema),
  ...optionSchemas(privacySchema),
  bounds: { type: 'array' },
  seed: { type: 'integer', default: 1 },
};

function common(descriptions: Record<string, string>): Schemas {
  return Object.fromEntries(
    Object.entries(descriptions).map(([name, description]) => [name, { ...COMMON[name], description }]),
  );
}

const EVERY = common({
  dimension: 'K, the number of directions',
  seed: 'draws the folds, never keys, masks or noise',
});
const EXACT = common({
  missing: "a gap takes its site's mean, drops its row, or is an error",
  minGroupRows: 'the smallest slice, class or level that is summed over',
  aggregation: 'how the covariance is combined',
});
const PRIVATE = common({
  epsilon: 'the privacy budget of this job',
  delta: 'well below one over the number of rows',
  noise: 'who adds it; with sites, the coordinator sees no exact sum',
  honestSites: 'how many sites are counted on to add theirs; all but one by default',
  bounds: 'the least and the greatest value of every numeric feature, if the study declares none',
});

export function JobForm({
  study,
  analyst,
  onChange,
}: {
  study: Study;
  analyst: Analyst;
  onChange: () => void;
}): VNode {
  const columns = study.columns.map(({ name }) => name);
  const sites = study.sites.map(({ name }) => name);
  const [method, setMethod] = useState(() => describeMethod(findMethod(defaultMethod({}))));
  const [response, setResponse] = useState(study.response ?? '');
  const [[excluded, setExcluded], [absent, setAbsent]] = [
    useState<ReadonlySet<string>>(new Set()),
    useState<ReadonlySet<string>>(new Set()),
  ];
  const [[own, setOwn], [shared, setShared]] = [useState<Texts>({}), useState<Texts>({})];
  const [compare, setCompare] = useState(false);
  const [submitted, setSubmitted] = useState('');
  const { run, busy, error } = useAction();
  const supervised = method.responses.length > 0;
  const explained = supervised ? response : study.response;
  const features = columns.filter((name) => name !== explained);
  const further = method.private ? EVERY : { ...EVERY, ...EXACT };

  // A trial whose job failed would spend the sites' budgets for nothing.
  const follow = async (job: string, options: JobOptions): Promise<void> => {
    await analyst.result(job);
    setSubmitted(
      `The trial of job ${job} is submitted, as ${await analyst.submit({ ...options, holdOut: 1 })}.`,
    );
    onChange();
  };
  const submit = async (): Promise<void> => {
    setSubmitted('');
    const options: JobOptions = {
      ...optionsFrom(method.options, own),
      ...optionsFrom({ ...further, ...(method.private && PRIVATE) }, shared),
      method: method.name,
      response: explained || undefined,
      exclude: features.some((name) => excluded.has(name))
        ? features.filter((name) => excluded.has(name))
        : undefined,
      sites: sites.filter((name) => !absent.has(name)),
    };
    if (options.sites?.length === 0) throw new InputError('bad-option', 'Tick at least one site.');
    const job = await analyst.submit(options);
    setSubmitted(
      `Job ${job} is submitted.${compare ? ' Its trial follows it, if you keep this page open.' : ''}`,
    );
    onChange();
    if (compare)
      follow(job, options).catch((fault: unknown) =>
        setSubmitted(`Job ${job} gets no trial. ${messageOf(fault)}`),
      );
  };
  const choose = (name: string): void => {
    setMethod(describeMethod(findMethod(name)));
    setOwn({});
  };
  return (
    <Card title="New job">
      <Form onSubmit={() => run(submit)}>
        <div class="columns">
          <SelectField
            label="Method"
            hint={method.summary}
            value={method.name}
            onChange={choose}
            choices={METHODS.map(({ name }) => [name, name])}
          />
          {supervised && (
            <SelectField
              label="Response"
              hint="The column to explain"
              value={response}
              onChange={setResponse}
              choices={[
                ...(study.response === null ? [['', 'choose one'] as const] : []),
                ...columns.map((name) => [name, name] as const),
              ]}
            />
          )}
        </div>
        <Choices legend="Columns to consider" names={features} unticked={excluded} onChange={setExcluded} />
        <Choices legend="Sites" names={sites} unticked={absent} onChange={setAbsent} />
        {method.private && <SchemaFields schemas={PRIVATE} texts={shared} onChange={setShared} />}
        <details>
          <summary>Options of {method.name}</summary>
          <div class="stack">
            <SchemaFields schemas={method.options} texts={own} onChange={setOwn} />
            <SchemaFields schemas={further} texts={shared} onChange={setShared} />
          </div>
        </details>
        <Check
          label="Let each site see whether joining was worth it"
          value={compare}
          onChange={setCompare}
          hint={`Adds a trial: a second job on three quarters of the rows${method.private ? ', which costs the same budget again' : ''}. Sites may have to approve it, and each one's figure stays with it.`}
        />
        <Note tone="bad">{error}</Note>
        <div class="row">
          <Button primary off={busy}>
            Submit the job
          </Button>
          <span role="status" class="muted">
            {submitted}
          </span>
        </div>
      </Form>
    </Card>
  );
}
