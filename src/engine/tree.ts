import type { Store } from '../store/store.js';

/** What the engine needs of a store. A site passes a root that shows only some of the series. */
export type Tree = Pick<Store, 'root' | 'limits' | 'clock' | 'rollUps'>;
