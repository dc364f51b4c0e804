import { PACKAGE } from '../../system/package.js';
import { UI_OPERATIONS } from '../ui/operations.js';
import { OPERATIONS, type Operation } from './operations.js';

const ERROR = { message: 'What is wrong', error: 'The same', status: 'Bad Request' };

const FAILURES = {
  400: 'The request is wrong, or past a limit',
  401: 'There is no token, or a bad one',
  403: 'The token lacks the scope',
  408: 'The body has stopped arriving',
  413: 'The body is too large',
  429: 'Too many large requests are waiting',
  503: 'Ringtree is starting, is too busy, or cannot write to its disk',
};

/** OpenAPI 3.1. */
export const DOCUMENT = {
  openapi: '3.1.0',
  info: { title: 'Ringtree', version: PACKAGE.version, description: PACKAGE.description },
  servers: [{ url: '.' }],
  paths: pathsOf(),
  components: {
    securitySchemes: { token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } },
    responses: Object.fromEntries(
      Object.entries(FAILURES).map(([status, text]) => [
        status,
        { description: text, content: contentOf(ERROR) },
      ]),
    ),
  },
};

function pathsOf(): Record<string, Record<string, object>> {
  const paths: Record<string, Record<string, object>> = {};
  for (const [tag, operations] of Object.entries({ ...OPERATIONS, Page: UI_OPERATIONS })) {
    for (const operation of operations) {
      for (const path of operation.paths) {
        for (const method of operation.methods) {
          (paths[path] ??= {})[method] = { tags: [tag], ...describe(operation, path) };
        }
      }
    }
  }
  return paths;
}

function describe(operation: Operation, path: string): object {
  const { summary, access, body, answer, type, status = 200 } = operation;
  const parameters = Object.entries(operation.parameters ?? {}).flatMap(([name, parameter]) => {
    const schema = { type: typeof parameter.example === 'number' ? 'integer' : 'string' };
    if (path.includes(`{${name}}`))
      return { name, in: 'path', ...parameter, required: true, schema };
    return name === 'file' ? [] : { name, in: 'query', ...parameter, schema };
  });
  const failures = Object.keys(FAILURES).filter((code) => access !== 'public' || code === '503');
  return {
    summary,
    security: access === 'public' ? [] : [{ token: [access] }],
    parameters,
    requestBody: body === undefined ? undefined : { content: contentOf(body) },
    responses: {
      [status]: {
        description: 'Done',
        content: answer === undefined ? undefined : contentOf(answer, type),
      },
      ...Object.fromEntries(
        failures.map((code) => [code, { $ref: `#/components/responses/${code}` }]),
      ),
    },
  };
}

function contentOf(example: unknown, textType = 'text/plain'): object {
  const type = typeof example === 'string' ? textType : 'application/json';
  return { [type]: { schema: schemaOf([example]), example } };
}

/** A schema that all of the examples fit. Any number of a series can be null. */
function schemaOf(examples: readonly unknown[]): object {
  const [first] = examples;
  const isAlike = (other: unknown): boolean =>
    typeof other === typeof first && Array.isArray(other) === Array.isArray(first);
  if (first === undefined || !examples.every(isAlike)) return {};
  if (Array.isArray(first)) return { type: 'array', items: schemaOf(examples.flat()) };
  if (typeof first !== 'object') {
    return { type: typeof first === 'number' ? ['number', 'null'] : typeof first };
  }
  const objects = examples as readonly Record<string, unknown>[];
  const properties = [...new Set(objects.flatMap((object) => Object.keys(object)))].map((key) => [
    key,
    schemaOf(objects.filter((object) => key in object).map((object) => object[key])),
  ]);
  return { type: 'object', properties: Object.fromEntries(properties) as object };
}
