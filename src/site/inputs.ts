import { createHash } from 'node:crypto';
import type { Appender } from '../ingest/appender.js';
import type { SiteInputs } from '../ingest/input.js';
import type { Member } from './member.js';
import type { SiteAppenderParts } from './write/site-appender.js';
import { TermAppender } from './write/term-appender.js';

/** Makes each reader a role of its own. */
export class RoleInputs implements SiteInputs {
  constructor(
    readonly name: string,
    private readonly member: Member,
    private readonly parts: SiteAppenderParts,
  ) {}

  runOnOne(
    id: string,
    notePrefix: string,
    read: (appender: Appender, ending: AbortSignal) => Promise<void>,
  ): { stop(): Promise<void> } {
    const { member, parts } = this;
    const lease = member.leaseFor(
      `input-${createHash('sha256').update(id).digest('hex').slice(0, 16)}`,
    );
    const stopping = new AbortController();
    let reading: Promise<void> | undefined;
    lease.onTerm(async (term) => {
      if (lease.notes.size === 0) {
        const own = [...parts.local.metadata.notes].filter(([key]) => key.startsWith(notePrefix));
        await term.setNotes(own);
      }
      const ending = AbortSignal.any([term.signal, stopping.signal]);
      if (!ending.aborted)
        await (reading = read(new TermAppender(parts, term, lease.notes), ending));
    });
    member.seek(lease);
    return {
      async stop() {
        stopping.abort();
        await reading?.catch(() => undefined);
      },
    };
  }
}
