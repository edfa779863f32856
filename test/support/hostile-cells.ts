import fc from 'fast-check';

// Cells that one person's row could hold, each of which has swayed, or could sway, the reading of other rows.
// `number` and `answer` say what a private job makes of the cell in a column of measurements with decimal points, and
// in one with the levels no and yes: a value, null for a gap, or REFUSED if the load stops at that cell.
// `besideTyped` takes the place of `number` where the other cells are typed numbers, which show no decimal mark.

export const REFUSED = 'refused';

const cell = (text, number, answer = REFUSED) => ({ text, number, answer });

export const HOSTILE_CELLS = [
  ...['', ' ', 'NA', 'null', '?', '.', '#N/A', 'NaN'].map((text) => cell(text, null, null)),
  ...['none', '-', 'missing'].map((text) => cell(text, null, null)),
  ...['inf', '-Infinity', '1e400'].map((text) => cell(text, null, null)),
  cell('0', 0, 0),
  cell('1', 1, 1),
  cell('1.0', 1, 1),
  cell('1.5', 1.5),
  cell('1.234', 1.234),
  cell('-7e2', -700),
  cell('1e299', 1e299),
  cell('20240131', 20240131),
  cell('1,234.5', 1234.5),
  cell("1'234.5", 1234.5),
  cell('1 234', 1234),
  cell('(5)', -5),
  cell('−2', -2),
  cell('$5', 5),
  cell('12%', REFUSED),
  { ...cell('1,5', REFUSED), besideTyped: 1.5 },
  { ...cell('1.234,5', REFUSED), besideTyped: 1234.5 },
  { ...cell('1.234.567', REFUSED), besideTyped: 1234567 },
  ...['yes', 'YES', ' Yes ', 'y', 'TRUE', 't', 'wahr'].map((text) => cell(text, REFUSED, 1)),
  ...['no', 'N', 'false', 'F'].map((text) => cell(text, REFUSED, 0)),
  ...[
    'maybe',
    'é',
    '2024-01-31',
    '<0.5',
    '5 kg',
    'a;b;c;d',
    'a\tb|c',
    'say "no"',
    'two\nlines',
    '# note',
  ].map((text) => cell(text, REFUSED)),
];

export const hostileCell = fc.constantFrom(...HOSTILE_CELLS);
