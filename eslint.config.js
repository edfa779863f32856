import { builtinModules } from 'node:module';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import layout from './scripts/layout-rules.js';

const BROWSER_ONLY = Object.keys(globals.browser).filter((name) => !(name in globals.node));

/** Imports point one way, cli -> web -> client, server -> node -> core, and each platform's globals stay in its own code. */
function layer(name, { above, portable, browser = false, except = [] }) {
  const patterns = [
    { regex: `(^|/)(${above.join('|')})/src/`, message: `${name} may not import ${above.join(' or ')}.` },
    { regex: '^fedslice($|/)', message: 'Import the source file, not the built package.' },
  ];
  if (portable) patterns.push({ regex: '^node:', message: `${name} must also run in a browser.` });
  return {
    files: [`packages/${name}/**/*.{ts,tsx}`],
    ignores: ['packages/*/test/**', ...except],
    rules: {
      'no-restricted-imports': ['error', { patterns, paths: portable ? builtinModules : [] }],
      'no-restricted-globals': [
        'error',
        ...(portable ? ['process', 'Buffer', 'console', 'fetch'] : []),
        ...(browser ? [] : BROWSER_ONLY),
      ],
    },
  };
}

export default defineConfig(
  { ignores: ['dist/', 'packages/**/binary.ts'] },
  js.configs.recommended,
  tseslint.configs.strict,
  { languageOptions: { globals: globals.node } },
  { files: ['examples/embed/**', 'test/support/browser.js'], languageOptions: { globals: globals.browser } },
  {
    files: ['packages/*/src/**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { layout },
    rules: {
      'layout/layers': 'error',
      'layout/no-circles': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-restricted-syntax': [
        'error',
        { selector: 'Identifier[name=/^(MOST|LEAST|FEWEST)_/]', message: 'Name a limit MAX_ or MIN_.' },
      ],
      'no-restricted-properties': [
        'error',
        { object: 'Math', property: 'random', message: 'Use a seeded or a cryptographic source.' },
      ],
    },
  },
  layer('core', { above: ['node', 'client', 'server', 'web', 'cli'], portable: true }),
  layer('node', { above: ['client', 'server', 'web', 'cli'], portable: false }),
  layer('client', {
    above: ['node', 'server', 'web', 'cli'],
    portable: true,
    except: ['packages/client/src/{node,browser}/**'],
  }),
  layer('client/src/node', { above: ['server', 'web', 'cli'], portable: false }),
  layer('client/src/browser', { above: ['node', 'server', 'web', 'cli'], portable: true, browser: true }),
  layer('web', { above: ['node', 'server', 'cli'], portable: true, browser: true }),
  layer('server', { above: ['client', 'web', 'cli'], portable: false }),
);
