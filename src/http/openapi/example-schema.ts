/**
 * Derives a JSON Schema that all of the examples fit. Answers are streamed, so they have no shape to
 * derive one from. Every number may also be null, which is how JSON shows a gap in a series.
 */
export function schemaOfExamples(examples: readonly unknown[]): object {
  const [first] = examples;
  const isAlike = (other: unknown): boolean =>
    typeof other === typeof first && Array.isArray(other) === Array.isArray(first);
  if (first === undefined || !examples.every(isAlike)) return {};
  if (Array.isArray(first)) return { type: 'array', items: schemaOfExamples(examples.flat()) };
  if (typeof first !== 'object') {
    return { type: typeof first === 'number' ? ['number', 'null'] : typeof first };
  }
  const objects = examples as readonly Record<string, unknown>[];
  const properties = [...new Set(objects.flatMap((object) => Object.keys(object)))].map((key) => [
    key,
    schemaOfExamples(objects.filter((object) => key in object).map((object) => object[key])),
  ]);
  return { type: 'object', properties: Object.fromEntries(properties) as object };
}
