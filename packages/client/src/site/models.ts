import { asJson } from '../../../core/src/format.js';
import { parseModel, type Model } from '../../../core/src/model/model.js';
import type { Store } from '../../../core/src/network/store.js';

export function modelFile(job: string): string {
  return `model-${job}.json`;
}

export function saveModel(store: Store, job: string, model: Model): Promise<void> {
  return store.write(modelFile(job), asJson(model));
}

export async function savedModel(store: Store, job: string): Promise<Model> {
  return parseModel(new TextDecoder().decode(await store.read(modelFile(job))));
}
