import { sha256 } from '@noble/hashes/sha2.js';
import { utf8ToBytes } from '@noble/hashes/utils.js';
import { renderToString } from 'preact-render-to-string';
import { subjectOf } from '../../../core/src/entries/model.js';
import { Badge, Frame } from '../ui/layout.js';
import { Report, type ReportProps } from './report.js';

/** The report as one file. It has no script, and its policy lets it fetch nothing. */
export function reportHtml(props: ReportProps, style: string): string {
  const hash = btoa(String.fromCharCode(...sha256(utf8ToBytes(style))));
  const policy = `default-src 'none'; style-src 'sha256-${hash}'; base-uri 'none'; form-action 'none'`;
  const mark = props.local ? (
    <Badge tone="warn">Holds local data</Badge>
  ) : (
    <Badge tone="plain">Nothing per row</Badge>
  );
  const page = (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content={policy} />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${subjectOf(props.model)}${props.local ? ' (holds local data)' : ''}`}</title>
        <style dangerouslySetInnerHTML={{ __html: style }} />
      </head>
      <body>
        <Frame name="report" aside={mark}>
          <Report {...props} />
        </Frame>
      </body>
    </html>
  );
  return `<!doctype html>\n${renderToString(page)}\n`;
}
