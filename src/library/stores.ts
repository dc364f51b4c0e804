import type { Store } from '../store/store.js';

/** Each `Database`'s store, for the library's other classes. Programs cannot reach it. */
export const stores = new WeakMap<object, Store>();
