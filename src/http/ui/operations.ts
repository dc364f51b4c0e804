// The page's routes, for the OpenAPI document.
import type { Operation } from '../openapi/operations.js';

const LIMIT = {
  description: 'The most entries of a list: 100 by default, and limits.listed-series at most',
  example: 100,
};
const ROLL_UP = { kind: 'roll-up', name: 'cpu_load', path: 'fritz.cpu_load', count: 1 };

const part = (entry: object): object => ({ total: 1, entries: [entry] });

export const UI_OPERATIONS: Operation[] = [
  {
    methods: ['get'],
    paths: ['/ui', '/ui/{file}'],
    access: 'public',
    summary: 'The built-in page',
    parameters: { file: { description: 'One of its files', example: 'index.html' } },
    answer: '<!doctype html>',
    type: 'text/html',
  },
  {
    methods: ['get'],
    paths: ['/api/tree'],
    access: 'read',
    summary: 'The series, roll-ups and levels in one level',
    parameters: {
      path: { description: "The level's path. By default, the root", example: 'fritz' },
      limit: LIMIT,
    },
    answer: {
      series: part({ kind: 'series', name: 'power', path: 'fritz.power', unit: 'W' }),
      rollUps: part(ROLL_UP),
      levels: part({ kind: 'level', name: 'f0649', path: 'fritz.f0649', count: 0 }),
    },
  },
  {
    methods: ['get'],
    paths: ['/api/find'],
    access: 'read',
    summary: 'The series and roll-ups that a search finds',
    parameters: {
      text: { description: 'Words that a path must all have, or a pattern', example: 'fritz load' },
      limit: LIMIT,
    },
    answer: { hasMore: false, entries: [ROLL_UP] },
  },
  {
    methods: ['get'],
    paths: ['/api/status'],
    access: 'read',
    summary: 'Its clock, its series and rules, and the memory for series against its limit',
    answer: {
      version: '0.1.0',
      nowMs: 1_700_000_400_000,
      series: 1,
      rules: 0,
      unmatchedRules: [],
      usedBytes: 12_756,
      limitBytes: 4_294_967_296,
      declaredMetric: 'cpu_load',
    },
  },
];
