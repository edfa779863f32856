import { COUNTS, defineStatistic } from '../../../protocol/statistic.js';
import { sumTasks, taskParams, tasksAgree } from '../shared/site-tasks.js';

/** Labels on the wrong side of their classifier, over all tasks together and the rows that have weight. */
export const machineErrors = defineStatistic({
  name: 'machine-errors',
  reveals: 'with selector=cvbic, how many held-out labels each set of classifiers gets wrong',
  params: taskParams.refine(
    (params) => tasksAgree(params) && params.tasks.every(({ target }) => !('level' in target)),
  ),
  length: () => 1,
  precision: () => COUNTS,
  compute: (rows, params) =>
    sumTasks(rows, params, ({ x }, view) => {
      let errors = 0;
      for (const k of params.tasks.keys()) {
        const { targets, fitted, weights } = view(k);
        for (let i = 0; i < x.cols; i++) errors += Number(weights[i] > 0 && targets[i] * fitted[i] <= 0);
      }
      return errors;
    }),
});
