import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { levelsOf, numbersOf, readColumn } from '../../core/src/data/cells.js';
import { readNumeral } from '../../core/src/data/numbers.js';
import { readTable, valuesOf } from '../../../test/support/read.js';
import { parseCsv } from '../src/index.js';
import { expectRefusal } from '../../../test/support/data.js';
import { local, text, windows1252 } from '../../../test/support/files.js';

const numbers = (table, name = 'a') => [...numbersOf(table, name)];
function read(content, options) {
  const notices = [];
  return {
    table: parseCsv(content, 'f.csv', { ...options, onNotice: (notice) => notices.push(notice) }),
    notices,
  };
}

describe('delimited text', () => {
  it.each(['\n', '\r\n', '\r'])('has quotes, a byte-order mark and blank lines, with %j line ends', (end) => {
    const table = parseCsv(['\uFEFF a ,"b, c"', '1,"say ""hi"""', '', '.7e1,5\'10"', ''].join(end));
    expect(table.columns).toEqual(['a', 'b, c']);
    expect(numbers(table)).toEqual([1, 7]);
    expect(table.cells('b, c')).toEqual(['say "hi"', '5\'10"']);
  });

  it('does not take a row for the means because another is extreme', () =>
    expect(parseCsv(`a,b,c\n1e300,1e300,1e300\n${'1,20,7\n3,40,4\n'.repeat(4)}`).rowCount).toBe(9));

  it('keeps any name as a column', () =>
    expect(parseCsv('2,__proto__,1\n1,2,3').columns).toEqual(['2', '__proto__', '1']));

  it('keeps an empty cell of a one-column file as a row', () =>
    expect(numbers(parseCsv('a\n1\n\n3\n'))).toEqual([1, NaN, 3]));

  it('counts lines through titles, blank ones and quoted breaks', () =>
    expectRefusal(
      () => readColumn(parseCsv('Title\na,b\n1,"two\r\nlines"\n\nInf,x', 'f.csv'), 'a'),
      'bad-data',
      /^f.csv, line 6: /,
    ));

  it.each([
    ['a;b\n1,5;2', {}, ['a', 'b'], [1.5]],
    ['a, kg;b, cm\n1,5;2,5\n3,5;4,5', {}, ['a, kg', 'b, cm'], [1.5, 3.5]],
    ['a,b|c\n1,x|y\n2,z|w', {}, ['a', 'b|c'], [1, 2]],
    ['Exported by,Ann\nRows,2\n\na,b\n1,2\n3,4\n5,6\n7,8', {}, ['a', 'b'], [1, 3, 5, 7]],
    ['# one, two\n# three, four\na,b\n1,2\n3,4\n5,6\n7,8', {}, ['a', 'b'], [1, 3, 5, 7]],
    ['a,b\n1,2\n\nNA,NULL\n3,4\n5,6', {}, ['a', 'b'], [1, NaN, 3, 5]],
    ['Vitals,,Labs,\na,b,c,d\n1,2,3,4\n5,6,7,8', {}, ['a', 'b', 'c', 'd'], [1, 5]],
    ['Patients, ward 3, January\n\na,b,c\n30,20.5,0\n31,22,1', {}, ['a', 'b', 'c'], [30, 31]],
    [
      'Konto:;DE1\nVon:;01.01.2024\n\na;Tag;Text\n0,50;01.01.2024;x\n1,5;02.01.2024;y',
      {},
      ['a', 'Tag', 'Text'],
      [0.5, 1.5],
    ],
    ['Export,,\na,b,c\n30,,\n31,2,x\n32,,\n33,,\n34,,', {}, ['a', 'b', 'c'], [30, 31, 32, 33, 34]],
    ['Patients, January\n\na,b\nt,no\nf,no\nt,no\nf,no', {}, ['a', 'b'], [1, 0, 1, 0]],
    ['"Heart" study\nv,v,w\na,b,c\n1,5,3\n4,9,6', {}, ['a', 'b', 'c'], [1, 4]],
    ['a\tb\n32,9\t\n79,3\t', {}, ['a', 'b'], [32.9, 79.3]],
    ['a\n20,5\n21,5', {}, ['a'], [20.5, 21.5]],
    ['a,codes\n30,1|2|0\n40,2|2|1', {}, ['a', 'codes'], [30, 40]],
    ['"a";"b";\n"p";5;6;\n"q";7;9;', {}, ['a', 'b'], [5, 7]],
    ['a,b\n1,2\n3,4\n5,7\nTotal,13\nSource: x,', { totals: 'drop' }, ['a', 'b'], [1, 3, 5]],
    ['a,2019,2020\n5,1,9\n6,2,7', {}, ['a', '2019', '2020'], [5, 6]],
    ['Unnamed: 0,a\n0,5\n1,6', {}, ['a'], [5, 6]],
    ['7,3\n1,2\n3,4', { headerLine: 1 }, ['7', '3'], [1, 3]],
    ['"Odd" title\nx,y\na,b\nkg,cm\n1,2\n(1 row)', { headerLine: 3, skipLines: [4, 6] }, ['a', 'b'], [1]],
    ['a b\n1 2', { delimiter: ' ' }, ['a', 'b'], [1]],
    ['a\n1,5\n2,5', { delimiter: ';' }, ['a'], [1.5, 2.5]],
    ['a,b\n1,x\n2,y\n4,z\n7,Total', { totals: 'keep' }, ['a', 'b'], [1, 2, 4, 7]],
  ])('finds the table in %j', (content, options, columns, first) => {
    const { table } = read(content, options);
    expect([table.columns, numbers(table, columns[0])]).toEqual([columns, first]);
  });

  it.each([
    ['', 'bad-file', /is empty/],
    ['a,b\n1,2\n3', 'bad-file', /line 3: the row has 1 cell, but the header has 2/],
    ['a,b\n1,2\n3,4,5\n6,7', 'bad-file', /line 3: the row has 3 cells, but the header has 2/],
    ['a;b;c\n1;2;3\n4;5\n6;7;8;9', 'bad-file', /line 3: the row has 2 cells/],
    ['a,b,c\n1,2,\n3,4,5,\n6,7,8', 'bad-file', /line 3: the row has 4 cells/],
    ['id,a,b\n1,2,5,3\n2,4,5,6', 'bad-file', /line 2: the row has 4 cells, but the header has 3/],
    ['a,b,c\n7,2,5,3\n9,4,5,6', 'bad-file', /line 2: the row has 4 cells, but the header has 3/],
    ['a,b\n1,2\n3,"4', 'bad-file', /line 3, column 2: a quoted cell is not closed/],
    ['a;b\n1;"x"y\n3;4', 'bad-file', /line 2, column 2: .*must be doubled/],
    ['a,a\n1,2', 'bad-data', /line 1: there are two columns named "a", numbers 1 and 2/],
    ['Age,b,age \n1,2,3', 'bad-data', /two columns named "age"/],
    ['a,,b\n1,2,3', 'bad-file', /column 2 has no name/],
    ['a,b,\n1,2,3\n4,5,6', 'bad-file', /line 2: column 3 has a value but no name/],
    [',a\nx,1\nx,2', 'bad-file', /column 1 has no name/],
    ['N-1,69,29.5\nN-2,46,28.6\nN-3,53,21.2', 'bad-file', /line 1: this row holds numbers.*--header-line 1/],
    ['a,b\nx,y\na,b\nz,w', 'bad-file', /line 3: the header is repeated/],
    ['id,a\np,1\nq,2\nr,6\nMean,3', 'bad-file', /line 5: this row looks like a summary/],
    ['id,a\np,1\nq,2\nr,6\nTotal (n=3),9\nSource: x,', 'bad-file', /line 5: this row looks like a summary/],
    [`a,b\n${'7,2\n'.repeat(8)},16\n,note`, 'bad-file', /line 10: this row looks like a summary/],
    [`a,b,c\n${'1,20,7\n3,40,4\n'.repeat(4)}2,30,5.5`, 'bad-file', /line 10: this row looks like a summary/],
    ['id,a\np,1\nSubtotal,1\nr,6', 'bad-file', /line 3: this row looks like a subtotal/],
    ['name,bmi,y\n1,20,5,0\n2,21,3,1', 'bad-file', /line 2: the row has 4 cells, but the header has 3/],
  ])('refuses %j', (content, code, message) => expectRefusal(() => read(content), code, message));

  it.each([
    ['id,a\np,1\nq,2\nr,6\nTotal,9', 3, /line 5: left out a row of totals/],
    [`a,b\n${'1,2\n'.repeat(8)}8,16`, 8, /line 10: left out a row of totals/],
    ['a,b\n1,2\n,\n3,4\n,', 2, /1 row of empty cells between the others was skipped/],
    ['a,b,id\n1,2,p\n2,3,q\n4,5,r\n7,3.3,Total', 3, /line 5: left out a row of totals/],
    ['Title\na,b\n1,2', 1, /header is on line 2/],
    ['"",a\n"1",2', 1, /column 1 holds row names/],
    ['a,b,c\n1,",2\n3,x,4\n5,",6', 1, /line 2: a quoted cell runs on/],
    ['a,b\n1,2\n-999,2\n3,2', 3, /code for missing in a \(-999\)/],
    ['a,b\n1,None\nnone,drug\n2,drug', 3, /gaps in a \(none\)[^]*as levels in b \(None\)/],
    ['a,b\nAA,x.\naa,x', 2, /one level in a\. [^]*kept apart in b\. /],
  ])('says what it did with %j', (content, rows, message) => {
    const { table, notices } = read(content);
    expect([table.rowCount, notices.join('\n')]).toEqual([rows, expect.stringMatching(message)]);
  });
});

describe('numbers', () => {
  const column = (cells, options, beside = 'x') =>
    numbers(read(`a;b\n${cells.map((cell) => `${cell};${beside}\n`).join('')}`, options).table);

  it.each([
    [
      ['1.234', '0.5'],
      [1.234, 0.5],
    ],
    [
      ['1.234', '0,5'],
      [1234, 0.5],
    ],
    [
      ['1,234', '1,234,567'],
      [1234, 1234567],
    ],
    [
      ['1,234', '1.234,5'],
      [1.234, 1234.5],
    ],
    [
      ['3,38E-005', '−2', '+,5', '７'],
      [3.38e-5, -2, 0.5, 7],
    ],
    [
      ['12,3 %', '0', '-1%'],
      [0.123, 0, -0.01],
    ],
    [
      ['-£5', '£-6', '(£7)', '8-', '9'],
      [-5, -6, -7, -8, 9],
    ],
    [
      ['1', '-', 'None', 'missing'],
      [1, NaN, NaN, NaN],
    ],
    [
      ['TRUE', 'false', 'None', '1'],
      [1, 0, NaN, 1],
    ],
    [
      ['t', 'f'],
      [1, 0],
    ],
    [
      ['12.-', '13.50', "Fr. 1'200.--"],
      [12, 13.5, 1200],
    ],
    [
      [' $-   ', '$5.00'],
      [0, 5],
    ],
  ])('%j are read as %j', (cells, values) => expect(column(cells)).toEqual(values));

  it('that a column leaves open are settled by the file, or by an option', () => {
    expect([
      column(['1.234'], {}, '2,5'),
      column(['1.234'], {}, '2.5'),
      column(['1.234'], { decimal: ',' }),
    ]).toEqual([[1234], [1.234], [1234]]);
    expect(numbers(parseCsv('a,b\n1.234,5\n987,6'))).toEqual([1.234, 987]);
    expect(() => numbers(parseCsv('codes,a\n"1,4",1.100\n"2,5",1.020'))).toThrow('decimals or thousands');
    expect(column(['12%'], { percent: 'points' })).toEqual([12]);
  });

  it('in groups, well or badly formed, mean the same with an exponent of zero after them', () => {
    const separator = fc.constantFrom('.', ',', ' ', "'", '’', '\u202f');
    const group = fc
      .tuple(separator, fc.constantFrom('000', '457', '908', '25'))
      .map((pair) => pair.join(''));
    const written = fc
      .tuple(fc.constantFrom('1', '-27', '604', '0', '1234'), fc.array(group, { minLength: 2, maxLength: 3 }))
      .map(([first, groups]) => first + groups.join(''));
    const meanings = (cell) => ['.', ','].map((mark) => readNumeral(cell, true)?.[mark]);
    fc.assert(
      fc.property(written, (cell) => {
        expect(meanings(cell)).toEqual(meanings(`${cell}e0`));
      }),
      { numRuns: 2000 },
    );
  });

  it('that were declared missing are gaps, however they are written', () => {
    expect(column(['-999', '-999,0', '0', 'refused', '1,5'], { na: [-999, 'Refused', 'B=0'] })).toEqual([
      NaN,
      NaN,
      0,
      NaN,
      1.5,
    ]);
    expect(column(['0', '1'], { na: ['A=0'] })).toEqual([NaN, 1]);
    expect(levelsOf(readColumn(read('a,b\nNA,1\nEU,2', { notNa: ['na'] }).table, 'a'))).toEqual(['NA', 'EU']);
  });

  it.each([
    [['987', '1.234'], {}, '01.02.2024', /line 3, column "a": .*decimals or thousands.*--decimal/],
    [['950', ...Array(8).fill('30.100')], {}, '250.0', /line 3, column "a": .*decimals or thousands/],
    [['1,234'], {}, 'x', /line 2, column "a": .*decimals or thousands/],
    [['1,5', '2.5', '3,5'], {}, 'x', /line 3, column "a": this number needs a decimal point, but others/],
    [['1', '2,5'], { decimal: '.' }, 'x', /line 3, .*was given as a point/],
    [['5%', '6'], {}, 'x', /line 3, .*percent sign and others do not/],
    [['$5', '6 €'], {}, 'x', /line 3, .*more than one currency/],
    [['1', '2', '1,2,3'], {}, 'x', /line 4: "a" holds numbers, but this cell is text/],
    [['41', 'no', '63'], {}, 'x', /line 3: "a" holds numbers/],
    [['kg', '2', '3'], { headerLine: 1 }, 'x', /line 2: .*--skip-lines/],
    [['F', 'F'], {}, 'x', /line 2: "a" holds numbers/],
  ])('%j are refused', (cells, options, beside, message) =>
    expectRefusal(() => column(cells, options, beside), 'bad-data', message),
  );
});

describe('encodings', () => {
  const names = async (bytes, options) => (await readTable(bytes, options)).columns;

  it('Windows-1252 has a euro sign, and another code page must be named', async () => {
    expect(await names(windows1252('€,äöüß\n1,2'))).toEqual(['€', 'äöüß']);
    const russian = Buffer.from('a,\xe2\xee\xe7\xf0\xe0\xf1\xf2\n1,2', 'latin1');
    await expectRefusal(() => names(russian), 'bad-file', /line 1: the text is neither.*--encoding/);
    expect(await names(russian, { encoding: 'windows-1251' })).toEqual(['a', 'возраст']);
  });

  it.each([
    [
      Buffer.concat([Buffer.from('é,b\n1,2\n'), Buffer.from('3,é', 'latin1')]),
      {},
      'bad-file',
      /line 3: this line is not UTF-8/,
    ],
    [Buffer.from('\ufeffa,b\n1,2', 'utf16le').subarray(0, -1), {}, 'bad-file', /not valid utf-16le/],
    [Buffer.from('a,b'), { encoding: 'klingon' }, 'bad-option', /no encoding "klingon"/],
    [Buffer.from('a,b'), { delimiter: '::' }, 'bad-option', /delimiter cannot be "::"/],
    ['a,b', {}, 'bad-data', /For text, use parseCsv/],
  ])('case %# is refused', (bytes, options, code, message) =>
    expectRefusal(() => names(bytes, options), code, message),
  );
});

it('random tables in random dialects are read back exactly', () => {
  const letters = fc.string({ unit: fc.constantFrom(...'abgzÄéß"\',;|\t\n #=%1'), maxLength: 8 });
  const word = letters.map((middle) => `q${middle}x`);
  const number = fc.oneof(
    fc.integer({ min: -2e9, max: 2e9 }),
    fc.integer({ min: -1e7, max: 1e7 }).map((value) => value / 1000),
    fc.integer({ min: 1, max: 999 }).map((value) => value / 1e6),
  );
  const table = fc.array(fc.boolean(), { minLength: 1, maxLength: 5 }).chain((numeric) =>
    fc.tuple(
      fc.tuple(...numeric.map((_, j) => word.map((name) => `${name}${j}`))),
      fc.array(fc.tuple(...numeric.map((isNumber) => fc.option(isNumber ? number : word, { freq: 9 }))), {
        minLength: 3,
        maxLength: 12,
      }),
    ),
  );
  const dialect = fc.record({
    delimiter: fc.constantFrom(',', ';', '\t', '|'),
    newline: fc.constantFrom('\n', '\r\n', '\r'),
    quotes: fc.boolean(),
    locale: fc.constantFrom('en-US', 'de', 'fr', 'sv', 'de-CH', 'en-IN'),
    useGrouping: fc.boolean(),
    missing: fc.constantFrom('', 'NA', 'null', '?'),
    title: fc.constantFrom([], [['Export of May']], [['Report'], ['']]),
    trailing: fc.constantFrom([], ['']),
    encode: fc.constantFrom(
      (content) => Buffer.from(content),
      (content) => Buffer.from(`\ufeff${content}`),
      (content) => Buffer.from(content, 'utf16le'),
      (content) => Buffer.from(`\ufeff${content}`, 'utf16le').swap16(),
    ),
  });
  return fc.assert(
    fc.asyncProperty(
      table,
      dialect,
      async ([names, cells], { locale, useGrouping, missing, title, trailing, encode, ...layout }) => {
        // Two columns of fractions show the decimal mark, without which a file can be truly ambiguous.
        const [header, rows] = [
          [...names, 'half', 'quarter'],
          cells.map((row, i) => [...row, 100.5 - i, 0.25 + i]),
        ];
        const written = rows.map((row) =>
          row.map((cell) =>
            typeof cell === 'number' ? local(locale, { useGrouping })(cell) : (cell ?? missing),
          ),
        );
        const found = await readTable(
          encode(text([...title, ...[header, ...written].map((row) => [...row, ...trailing])], layout)),
        );
        expect(found.columns).toEqual(header);
        header.forEach((name, j) => {
          const column = readColumn(found, name);
          expect(column.fault).toBeUndefined();
          expect(valuesOf(column)).toEqual(rows.map((row) => row[j]));
        });
      },
    ),
    { numRuns: 600 },
  );
});
