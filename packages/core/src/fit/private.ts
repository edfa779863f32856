/** A private fit reads nothing off the rows but their number: the declared bounds take the place of preparation. */
import { InputError } from '../base/errors.js';
import { range } from '../base/lists.js';
import type { Schema } from '../data/schema.js';
import { rhoFor } from '../privacy/accountant.js';
import { domainOf } from '../privacy/bounded-rows.js';
import { Curator } from '../privacy/curator.js';
import type { PrivacyTerms } from '../privacy/mechanisms.js';
import { honestSitesOf } from '../privacy/settings.js';
import type { Federation } from '../protocol/federation.js';
import type { FitContext, PrivateShape } from '../toolkit/method.js';
import type { PrivatePlan } from './options.js';
import type { Outcome } from './outcome.js';

function shapeOf({ settings }: PrivatePlan, { response }: Schema, { domain }: PrivacyTerms): PrivateShape {
  return {
    columns: domain.features.length,
    classes: response?.levels?.length,
    dimension: settings.dimension,
  };
}

/** @throws {@link InputError} for whatever would stop the fit, so that no budget is spent on it. */
export function privacyTerms(plan: PrivatePlan, schema: Schema, sites: number): PrivacyTerms {
  const { privacy, method, methodOptions } = plan;
  const terms = {
    domain: domainOf(schema),
    noise: privacy.noise,
    honestSites: honestSitesOf(privacy, sites),
  };
  if (terms.domain.features.length === 0)
    throw new InputError('bad-data', 'No usable column is left for the fit.');
  method.check(shapeOf(plan, schema, terms), methodOptions);
  return terms;
}

export async function runPrivate(
  federation: Federation,
  schema: Schema,
  plan: PrivatePlan,
  { notice, stage }: Pick<FitContext, 'notice' | 'stage'>,
): Promise<Outcome> {
  const { epsilon, delta, noise } = plan.privacy;
  const terms = privacyTerms(plan, schema, federation.sites);
  const rho = rhoFor(plan.privacy);
  stage('counting the rows');
  const curator = await Curator.open(federation, terms, rho);
  const { rows, releases } = curator;
  const { honestSites } = curator.terms;
  if (delta * rows >= 1)
    notice(
      `Delta ${delta} is not below one over the ${rows} rows, which makes the guarantee weak. Choose a smaller delta.`,
    );
  if (noise === 'sites' && honestSites < terms.honestSites)
    notice(
      `A site's policy lowered the number of sites assumed honest from ${terms.honestSites} to ${honestSites}.`,
    );

  const { columns, ...shape } = shapeOf(plan, schema, terms);
  const estimate = await plan.method.fit(
    { ...shape, curator, columns: range(columns), notice, stage },
    plan.methodOptions,
  );
  // From [−1, 1] back to the columns' own units. A column that was never measured is described by its bounds.
  const measured = range(columns).map((j) => estimate.moments.get(j) ?? { mean: 0, scale: 1 });
  const { data } = estimate.directions;
  data.set(data.map((loading, k) => loading * measured[k % columns].scale));
  return {
    estimate,
    rows,
    features: terms.domain.features.map(({ name, index, min, max }, j) => ({
      name,
      index,
      mean: (min + max + measured[j].mean * (max - min)) / 2,
      scale: (measured[j].scale * (max - min)) / 2,
    })),
    categories: schema.features.flatMap(({ name, levels }) => (levels ? [{ column: name, levels }] : [])),
    privacy: { epsilon, delta, rho, noise, honestSites: noise === 'sites' ? honestSites : null, releases },
  };
}
