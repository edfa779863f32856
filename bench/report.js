export function mean(values) {
  return values.reduce((a, b) => a + b, 0) / values.length;
}

export function standardError(values) {
  const center = mean(values);
  return Math.sqrt(mean(values.map((value) => (value - center) ** 2)) / (values.length - 1));
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Prints a Markdown table's head, and returns a function that prints a row. */
export function table(title, ...header) {
  const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
  console.log(`\n## ${title}\n`);
  row(...header);
  row(...header.map(() => '---'));
  return row;
}

/** Prints a measure beside its target, and returns whether it was met. */
export function verdict(label, measured, target, met) {
  console.log(`\n${met ? 'met' : 'MISSED'}: ${label} ${measured}, target ${target}`);
  return met;
}

/** The area under the ROC curve, whichever way the scores point. */
export function auc(scores, labels) {
  const order = [...scores.keys()].sort((i, j) => scores[i] - scores[j]);
  const cases = labels.filter(Boolean).length;
  const rankSum = order.reduce((total, i, rank) => total + (labels[i] ? rank + 1 : 0), 0);
  const area = (rankSum - (cases * (cases + 1)) / 2) / (cases * (labels.length - cases));
  return Math.max(area, 1 - area);
}
