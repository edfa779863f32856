import { workerData } from 'node:worker_threads';
import { HELPER, routinesOf, type HelperData } from './second-core.js';

const { task } = workerData as HelperData;
const { addPanelProduct } = routinesOf(workerData as HelperData);

for (;;) {
  Atomics.store(task, 0, HELPER.idle);
  Atomics.notify(task, 0);
  while (Atomics.load(task, 0) === HELPER.idle) Atomics.wait(task, 0, HELPER.idle);
  addPanelProduct(...task.subarray(1));
}
