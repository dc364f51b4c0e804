// Turns the routes' declarations into an OpenAPI 3.1 document.
import { PACKAGE } from '../../system/package.js';
import { inputSchemaOf } from '../../system/shapes.js';
import type { Body, Route } from '../route.js';
import { schemaOfExamples } from './example-schema.js';

/** The routes that the document lists under one tag. */
export interface Section {
  readonly name: string;
  readonly description: string;
  readonly routes: readonly Route[];
}

const PATH_PARAMETER = /:(\w+)/g;

const EXAMPLE_ERROR = { message: 'What is wrong', error: 'The same', status: 'Bad Request' };

const FAILURES = {
  400: 'The request is wrong, or past a limit',
  401: 'There is no token, or a bad one',
  403: 'The token lacks the scope',
  408: 'The body has stopped arriving',
  413: 'The body is too large',
  429: 'Too many large requests are waiting',
  503: 'Ringtree is starting, is too busy, or cannot write to its disk',
};

export function createDocument(sections: readonly Section[]): object {
  return {
    openapi: '3.1.0',
    info: { title: 'Ringtree', version: PACKAGE.version, description: PACKAGE.description },
    servers: [{ url: '.' }],
    tags: sections.map(({ name, description }) => ({ name, description })),
    paths: describePaths(sections),
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } },
      responses: Object.fromEntries(
        Object.entries(FAILURES).map(([status, description]) => [
          status,
          { description, content: describeAnswer(EXAMPLE_ERROR) },
        ]),
      ),
    },
  };
}

function describePaths(sections: readonly Section[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const { name, routes } of sections) {
    for (const route of routes) {
      for (const path of [route.path].flat()) {
        const operations = (paths[path.replace(PATH_PARAMETER, '{$1}')] ??= {});
        for (const method of [route.method].flat()) {
          operations[method.toLowerCase()] = { tags: [name], ...describeOperation(route, path) };
        }
      }
    }
  }
  return paths;
}

function describeOperation(route: Route, path: string): object {
  const { summary, access, body, answer, answerType, status = 200 } = route;
  const failures = Object.keys(FAILURES).filter((code) => access !== 'public' || code === '503');
  return {
    summary,
    description: body?.fields && 'The parameters may also be sent as a form in the body.',
    security: access === 'public' ? [] : [{ token: [access] }],
    parameters: describeParameters(route, path),
    requestBody: body && describeBody(body),
    responses: {
      [status]: {
        description: 'Done',
        content: answer === undefined ? undefined : describeAnswer(answer, answerType),
      },
      ...Object.fromEntries(
        failures.map((code) => [code, { $ref: `#/components/responses/${code}` }]),
      ),
    },
  };
}

function describeParameters({ parameters, body }: Route, path: string): object[] {
  const segments = path.split('/');
  return Object.entries({ ...parameters, ...body?.fields }).map(([name, parameter]) => {
    const { description, example, shape, required } = parameter;
    const isInPath = segments.includes(`:${name}`);
    const type = typeof example === 'number' ? 'integer' : 'string';
    return {
      name,
      in: isInPath ? 'path' : 'query',
      description,
      example,
      required: isInPath || required,
      schema: shape ? inputSchemaOf(shape) : { type },
    };
  });
}

function describeBody({ content }: Body<unknown>): object | undefined {
  if (content === undefined) return undefined;
  const { mediaType, shape, example } = content;
  return { content: { [mediaType]: { schema: inputSchemaOf(shape), example } } };
}

function describeAnswer(example: unknown, textType = 'text/plain'): object {
  const mediaType = typeof example === 'string' ? textType : 'application/json';
  return { [mediaType]: { schema: schemaOfExamples([example]), example } };
}
