// How each of the two datasources is asked.
import type { Annotation, Variable } from './model.js';

export interface Datasource {
  /** Grafana's id of the plugin. */
  readonly type: string;
  /** Its name in `provisioning/datasources/`. */
  readonly name: string;
  /** Where its set lies in `grafana/`. */
  readonly folder: string;
  /** These keep the two sets apart within one of Grafana's folders. */
  readonly uidSuffix: string;
  readonly titleSuffix: string;
  readonly tag: string;
  /** Whether it can answer with tables, and takes ad hoc filters. */
  readonly hasTables: boolean;
  query(target: string, variables: readonly Variable[], format?: 'table'): object;
  variableQuery(query: string): unknown;
  annotationQuery(annotation: Annotation): object | undefined;
}

export const JSON_PLUGIN: Datasource = {
  type: 'simpod-json-datasource',
  name: 'Ringtree',
  folder: '',
  uidSuffix: '',
  titleSuffix: '',
  tag: 'ringtree',
  hasTables: true,
  query: (target, variables, format) => payloadQuery(withGlobs(target, variables), format),
  variableQuery: (query) => ({ query, format: 'string' }),
  annotationQuery: ({ target }) =>
    target === undefined ? undefined : { target: { refId: 'Anno', ...payloadQuery(target) } },
};

export const GRAPHITE: Datasource = {
  type: 'graphite',
  name: 'Ringtree (Graphite)',
  folder: 'graphite/',
  uidSuffix: '-graphite',
  titleSuffix: ' (Graphite)',
  tag: 'ringtree-graphite',
  hasTables: false,
  query: (target) => ({ target }),
  variableQuery: (query) => query,
  annotationQuery: ({ eventTags }) => (eventTags === undefined ? undefined : { tags: eventTags }),
};

/** The plugin's editors blank a target that Ringtree does not list, but keep a payload. */
function payloadQuery(target: string, format?: 'table'): object {
  return { target: '@target', editorMode: 'builder', payload: { target, format } };
}

/** In code mode, the plugin prints several values as a JSON list, which would break the payload. */
function withGlobs(target: string, variables: readonly Variable[]): string {
  return target.replace(/\$(\w+)/g, (reference, name: string) => {
    const variable = variables.find((one) => one.name === name);
    return variable?.kind === 'list' && variable.all === 'wildcard'
      ? `\${${name}:glob}`
      : reference;
  });
}
