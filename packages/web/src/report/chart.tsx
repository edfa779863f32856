import * as Plot from '@observablehq/plot';
import { createContext, h, type VNode } from 'preact';
import { useContext } from 'preact/hooks';

/** What Plot draws in: the browser's document, or in Node a stand-in. */
export const Canvas = createContext<Document | undefined>(undefined);

export const COLORS = { accent: 'var(--accent)', opposite: 'var(--opposite)', faint: 'var(--faint)' };
/** Narrow enough to be read on a phone. A wider screen scales it up. */
const WIDTH = 380;
const LABEL_LENGTH = 20;
/** Plot's own styles would break the content security policy, and the figure has one label for all its marks. */
const DROPPED = new Set(['style', 'class', 'aria-label', 'aria-description', 'aria-hidden']);
const GEOMETRY = new Set(['d', 'transform', 'x', 'y', 'x1', 'x2', 'y1', 'y2', 'cx', 'cy', 'width', 'height']);

/** Names from files pass through as text nodes, and never as markup. */
export function toVNode(element: Element, more: Record<string, unknown> = {}): VNode {
  const attributes = [...element.attributes]
    .filter(({ name }) => !DROPPED.has(name))
    .map(({ name, value }): [string, string] => [
      name,
      GEOMETRY.has(name) ? value.replace(/(\.\d\d)\d+/g, '$1') : value,
    ]);
  const children = [...element.childNodes]
    .filter(({ nodeName }) => nodeName.toLowerCase() !== 'style')
    .map((child) => (child.nodeType === child.ELEMENT_NODE ? toVNode(child as Element) : child.textContent));
  return h(element.localName, { ...Object.fromEntries(attributes), ...more }, children);
}

/** Cut in the middle, since the levels of a category differ at the end. */
export function shortened(text: string, length = LABEL_LENGTH): string {
  const letters = [...text.replace(/\s+/g, ' ')];
  if (letters.length <= length) return letters.join('');
  return `${letters.slice(0, length / 2).join('')}…${letters.slice(1 - length / 2).join('')}`;
}

export function marginFor(labels: readonly string[]): number {
  return 14 + 6.6 * Math.max(2, ...labels.map((label) => shortened(label).length));
}

/** `label` says what the plot shows, to a reader who cannot see it. */
export function Chart({
  label,
  caption,
  options,
}: {
  label: string;
  caption?: string;
  options: Plot.PlotOptions;
}): VNode {
  const svg = Plot.plot({
    document: useContext(Canvas),
    ...{ width: WIDTH, height: 230, marginTop: 26, marginRight: 14, marginBottom: 40, marginLeft: 48 },
    ...options,
    x: { labelAnchor: 'center', labelArrow: false, labelOffset: 36, ...options.x },
    y: { labelArrow: false, ...options.y },
  });
  return (
    <figure>
      {toVNode(svg, { role: 'img', 'aria-label': label })}
      {caption && <figcaption>{caption}</figcaption>}
    </figure>
  );
}
