import path from 'node:path';
import ts from 'typescript';

/**
 * The project's own files that a source text imports, each with the offset of its name in the text.
 * Type-only imports, re-exports and `import()` all count.
 */
export function importsOf(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({
      target: path.resolve(path.dirname(file), fileName.replace(/\.js$/, '.ts')),
      offset: pos,
    }));
}

/** Makes an ESLint rule that reports each import for which `problemOf` returns a message. */
export function importRule(problemOf) {
  return {
    meta: { type: 'problem', schema: [] },
    create: (context) => ({
      Program() {
        const { filename, sourceCode } = context;
        for (const { target, offset } of importsOf(filename, sourceCode.text)) {
          const message = problemOf(filename, target);
          if (message) context.report({ message, loc: sourceCode.getLocFromIndex(offset) });
        }
      },
    }),
  };
}
