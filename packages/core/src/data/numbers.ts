export type DecimalMark = '.' | ',';

/** What a cell would mean under each decimal mark; NaN where it would be no number. */
export interface Numeral {
  '.': number;
  ',': number;
  /** A percent sign or a currency. */
  unit?: string;
  /** Negative by brackets, as in accounts. */
  bracketed?: boolean;
}

export const PLAIN_NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** A point that could also group thousands. */
export const POINT_OR_GROUP = /^[+-]?[1-9]\d{0,2}\.\d{3}$/;

const LONGEST = 64;
const CURRENCY = String.raw`(?:[A-Z]{0,2}\p{Sc}|EUR|USD|GBP|CHF|JPY|CNY|CAD|AUD|SEK|NOK|DKK|PLN|CZK|INR|BRL|HUF|RON|TRY|MXN|ZAR|NZD|HKD|SGD|KRW|S?Fr\.?|Ft|kr\.?|zł|Kč)`;
const DRESSED = new RegExp(
  String.raw`^(?<open>\()?(?<early>[+-])? ?(?<before>%|${CURRENCY})? ?(?<late>[+-])?(?<open2>\()?(?<digits>[\d.,](?:[\d.,' ]*[\d.,])?)` +
    String.raw`(?:[eE](?<exponent>[+-]?\d{1,4}))?(?<close2>\))? ?(?<after>%|${CURRENCY})?(?<trailing>-)?(?<close>\))?$`,
  'u',
);

/** Groups of three, or of two and then three as in India, all with one separator. */
function digitsPattern(mark: string, group: string): RegExp {
  const grouped = String.raw`[1-9]\d{0,2}(?<by>[${group}' ])(?:(?:\d{3}\k<by>)*|(?:\d{2}\k<by>)+)\d{3}`;
  return new RegExp(String.raw`^(?<whole>\d*|${grouped})(?:[${mark}](?<fraction>\d*))?$`);
}

const DIGITS = { '.': digitsPattern('.', ','), ',': digitsPattern(',', '.') };

/** 12.- is twelve in Switzerland and Germany, and a spreadsheet's accounts write zero as $ -. */
const DASH_FOR_CENTS = /(?<=\d)([.,])--?(?=\D*$)/;
const DASH_FOR_ZERO = /^(?:(\p{Sc}) *-|(-) *(\p{Sc}))$/u;
/** The commonest cases, which need none of the rest. */
const DECIMAL_COMMA = /^-?\d+,(\d{1,2}|\d{4,})$/;
const GROUPS_AND_FRACTION = /^(-?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?!\2)([.,])(\d+)$/;

function inAscii(text: string): string {
  return text
    .replace(/[\uff01-\uff5e]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0))
    .replace(/[\u2212\u2010-\u2013]/g, '-')
    .replace(/\s/g, ' ')
    .replaceAll('’', "'")
    .replace(DASH_FOR_CENTS, (_, mark: string) => `${mark}00`)
    .replace(DASH_FOR_ZERO, '$1$3 0');
}

/** Reads separators, signs and units. With `hundredths`, 12% is 0.12. */
export function readNumeral(text: string, hundredths: boolean): Numeral | undefined {
  if (DECIMAL_COMMA.test(text)) return { '.': NaN, ',': Number(text.replace(',', '.')) };
  if (text.length > LONGEST) return undefined;
  const grouped = GROUPS_AND_FRACTION.exec(text);
  if (grouped) {
    const [, whole, separator, mark, fraction] = grouped;
    const value = Number(`${whole.replaceAll(separator, '')}.${fraction}`);
    return mark === '.' ? { '.': value, ',': NaN } : { '.': NaN, ',': value };
  }
  const parts = DRESSED.exec(inAscii(text))?.groups;
  if (!parts) return undefined;
  const { open, open2, close, close2, early, late, trailing, before, after, digits, exponent = '0' } = parts;
  const signs = [open, open2, early, late, trailing].filter(Boolean);
  if (
    signs.length > 1 ||
    [open, open2].filter(Boolean).length !== [close, close2].filter(Boolean).length ||
    (before && after)
  )
    return undefined;
  const unit = before ?? after;
  const under = (mark: DecimalMark): number => {
    const { whole = '', fraction = '' } = DIGITS[mark].exec(digits)?.groups ?? {};
    if (whole + fraction === '') return NaN;
    // Moving the exponent is exact, where dividing by 100 would round twice.
    const size = Number(
      `${whole.replace(/\D/g, '')}.${fraction}0e${Number(exponent) - (hundredths && unit === '%' ? 2 : 0)}`,
    );
    return signs.length === 0 || signs[0] === '+' ? size : -size;
  };
  const numeral = { '.': under('.'), ',': under(','), unit, bracketed: signs[0] === '(' };
  return Number.isNaN(numeral['.']) && Number.isNaN(numeral[',']) ? undefined : numeral;
}
