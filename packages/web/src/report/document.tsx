import { sha256 } from '@noble/hashes/sha2.js';
import { utf8ToBytes } from '@noble/hashes/utils.js';
import type { VNode } from 'preact';
import { renderToString } from 'preact-render-to-string';
import { subjectOf } from '../../../core/src/entries/model.js';
import { Badge, Frame } from '../ui/layout.js';
import { Report, type ReportProps } from './report.js';

/** A report as one file. It has no script, and its policy lets it fetch nothing. */
export function pageHtml(title: string, mark: VNode, content: VNode, style: string): string {
  const hash = btoa(String.fromCharCode(...sha256(utf8ToBytes(style))));
  const policy = `default-src 'none'; style-src 'sha256-${hash}'; base-uri 'none'; form-action 'none'`;
  const page = (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content={policy} />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{title}</title>
        <style dangerouslySetInnerHTML={{ __html: style }} />
      </head>
      <body>
        <Frame name="report" aside={mark}>
          {content}
        </Frame>
      </body>
    </html>
  );
  return `<!doctype html>\n${renderToString(page)}\n`;
}

export function reportHtml(props: ReportProps, style: string): string {
  const mark = props.local ? (
    <Badge tone="warn">Holds local data</Badge>
  ) : (
    <Badge tone="plain">Nothing per row</Badge>
  );
  const title = `${subjectOf(props.model)}${props.local ? ' (holds local data)' : ''}`;
  return pageHtml(title, mark, <Report {...props} />, style);
}
