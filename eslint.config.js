import { builtinModules } from 'node:module';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Imports point one way, cli -> client, server -> node -> core, and only Node-side code may use Node. */
function layer(name, { above, portable, except = [] }) {
  const patterns = [
    { regex: `(^|/)(${above.join('|')})/src/`, message: `${name} may not import ${above.join(' or ')}.` },
    { regex: '^fedslice($|/)', message: 'Import the source file, not the built package.' },
  ];
  if (portable) patterns.push({ regex: '^node:', message: `${name} must also run in a browser.` });
  return {
    files: [`packages/${name}/**/*.ts`],
    ignores: ['packages/*/test/**', ...except],
    rules: {
      'no-restricted-imports': ['error', { patterns, paths: portable ? builtinModules : [] }],
      'no-restricted-globals': ['error', ...(portable ? ['process', 'Buffer', 'console', 'fetch'] : [])],
    },
  };
}

export default defineConfig(
  { ignores: ['dist/'] },
  js.configs.recommended,
  tseslint.configs.strict,
  { languageOptions: { globals: globals.node } },
  {
    files: ['packages/*/src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-restricted-properties': [
        'error',
        { object: 'Math', property: 'random', message: 'Use a seeded or a cryptographic source.' },
      ],
    },
  },
  layer('core', { above: ['node', 'client', 'server', 'cli'], portable: true }),
  layer('node', { above: ['client', 'server', 'cli'], portable: false }),
  layer('client', {
    above: ['node', 'server', 'cli'],
    portable: true,
    except: ['packages/client/src/node/**'],
  }),
  layer('client/src/node', { above: ['server', 'cli'], portable: false }),
  layer('server', { above: ['client', 'cli'], portable: false }),
);
