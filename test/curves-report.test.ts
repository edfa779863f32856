import { parseHTML } from 'linkedom';
import { expect, it } from 'vitest';
import { fit } from '../packages/core/src/index.js';
import { Random } from '../packages/core/src/base/random.js';
import { reportHtml } from '../packages/web/src/report/document.js';

it('draws each curve in its own units, the heaviest first, with names as text', async () => {
  const random = Random.seeded(1, 'curves');
  const normal = Array.from({ length: 400 }, () => [random.normal(), random.normal(), random.normal()]);
  const model = await fit(
    {
      x: normal.map(([a, b, c]) => [a, b > 0 ? 'yes' : 'no', 500 + 40 * c]),
      y: normal.map(([, b, c]) => 2 * c * c + Math.sign(b) + 0.3 * random.normal()),
      columns: ['idle', 'smoker', '<b>dose</b>'],
    },
    { method: 'flexible', dimension: 1, masks: false },
  );
  const { document } = parseHTML(reportHtml({ model, document: parseHTML('<html></html>').document }, ''));
  const panels = [...document.querySelectorAll('.curve')];
  const texts = (panel, selector) => [...panel.querySelectorAll(selector)].map((node) => node.textContent);
  expect(panels.flatMap((panel) => texts(panel, 'h3'))).toEqual(['<b>dose</b>', 'smoker=yes', 'idle']);
  expect(document.querySelector('b')).toBeNull();
  expect(texts(panels[0], 'text')).toContain('500');
  expect(texts(panels[1], 'text')).toEqual(expect.arrayContaining(['no', 'yes']));
  expect(panels[2].textContent).toMatch(/weight 0\.0\d/);
});
