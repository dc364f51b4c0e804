// cc-metric-store's files keep only the names of levels. These rules give them their tags back, so
// that imported samples meet live ones in the same series.
import type { Address } from '../ingest/appender.js';
import { normalizeName } from '../paths/path.js';
import type { Tags } from '../paths/tags.js';

/** Splits a level's name into its type and id. Only an accelerator's id need not be a number. */
const TYPED_LEVEL = /^(accelerator|[a-z]+(?=\d+$))(.+)$/i;
/** The original makes a level of a node's `type-id`, where Ringtree stays at the host. */
const NODE_ID = /^\d+$/;

export interface NamedLevel {
  readonly name: string;
  readonly tags: Tags;
}

/** A host or a level beneath it. */
export class Place {
  private constructor(
    private readonly levels: readonly NamedLevel[],
    private readonly childKey: 'type' | 'stype',
  ) {}

  static ofHost(cluster: string, host: string): Place {
    const [clusterName, hostName] = [normalizeName(cluster), normalizeName(host)];
    return Place.of([
      { name: clusterName, tags: { cluster: clusterName } },
      { name: hostName, tags: { host: hostName } },
    ]);
  }

  /** For Ringtree's own archives, which name their levels exactly. */
  static of(levels: readonly NamedLevel[]): Place {
    return new Place(levels, 'type');
  }

  /** `tags` are given in Ringtree's own archives. */
  child(name: string, tags?: Tags): Place {
    const { levels, childKey } = this;
    if (!tags && childKey === 'type' && NODE_ID.test(name)) return new Place(levels, 'stype');
    return new Place([...levels, { name, tags: tags ?? tagsOfName(name, childKey) }], 'stype');
  }

  addressOf(metric: string, unit?: string): Address {
    const { levels } = this;
    const path = [...levels.map(({ name }) => name), metric].map(normalizeName);
    return { path, tags: levels.map(({ tags }) => tags), unit };
  }
}

/** A level whose name shows no type gets no tags here. The first line written to it adds them. */
function tagsOfName(name: string, key: string): Tags {
  const [, type, id] = TYPED_LEVEL.exec(name) ?? [];
  return type === undefined ? {} : { [key]: type, [`${key}-id`]: id! };
}
