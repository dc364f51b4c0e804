/** The server's log: the part of `pino`'s logger that is needed here, as the library does not load `pino`. */
export type Reporter = Record<'info' | 'warn' | 'error', (fields: object, message: string) => void>;
