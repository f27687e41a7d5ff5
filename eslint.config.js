import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// A layer may import only from the layers before it.
const LAYERS = [
  'adl',
  'jobs',
  'model',
  'checks',
  'programs',
  'targets',
  'graph',
  'tables',
  'verify',
  'schedule',
  'prove',
  'synth',
  'estimate',
  'explore',
  'cli',
];

const forbid = (files, regex, message) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

export default defineConfig(
  { ignores: ['dist', 'out'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['generator/**/*.ts', 'templates/**/*.ts', 'pages/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
  },
  LAYERS.slice(0, -1).map((layer, index) =>
    forbid(
      [`generator/${layer}/**`],
      `^(\\.\\./)+(${LAYERS.slice(index + 1).join('|')})/`,
      `${layer} may import only from the layers before it.`,
    ),
  ),
  forbid(['templates/**'], '^[^.]|/generator/', 'A generated simulator has no dependencies.'),
);
