import { parseHTML } from 'linkedom';
import { expect } from 'vitest';
import { reportHtml } from '../../dist/web/src/report/document.js';
import { localView } from '../../dist/web/src/report/local-view.js';

export const ROW_PLOTS = 'svg[aria-label$="by site"]';

const opened = (html) => parseHTML(html).document;
export const textOf = (page, title) => page.querySelector(`section[aria-label="${title}"]`)?.textContent;

export function pageOf(model, tables, comparisons) {
  const local = tables && localView(model, tables, comparisons);
  const html = reportHtml({ model, local, document: opened('<html></html>') }, '');
  expect(html).not.toMatch(/NaN|undefined|Infinity|\[object/);
  return opened(html);
}
