import { readFileSync } from 'node:fs';

/** TypeScript has these only among the browser's types. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { readonly exports: unknown };
  RuntimeError: ErrorConstructor;
};

/** What every kernel exports, with the names of its constants. */
export type KernelExports<Constant extends string> = Record<
  Constant,
  { readonly value: number }
> & {
  readonly memory: { readonly buffer: ArrayBuffer };
};

/**
 * Compiles what the build has made of `src/<folder>/kernel/`. Each call of the result gives the
 * exports of a new instance, and takes the functions that the kernel's `index.ts` declares.
 */
export function loadKernel(folder: string): (index: object) => unknown {
  const file = new URL(`../../dist/${folder}/kernel.wasm`, import.meta.url);
  const module = new WebAssembly.Module(readFileSync(file));
  return (index) => new WebAssembly.Instance(module, { index }).exports;
}

export function isTrap(error: unknown): boolean {
  return error instanceof WebAssembly.RuntimeError;
}
