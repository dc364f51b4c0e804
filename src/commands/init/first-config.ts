import path from 'node:path';

/** The configuration that `init` writes. Each example works as it is, once its `//` is gone. */
export function firstConfig(folder: string): string {
  return `// Ringtree's configuration: JSON, with comments and trailing commas. Every key is optional.
// To use an example, take away its slashes. "ringtree check-config FILE" shows what is in force.
// The package's docs/configuration.md has every key.
{
  // An address beyond loopback, such as ":8082", needs the key below.
  "http-api": { "address": "127.0.0.1:8082" },

  // With a key, each request needs a token. "ringtree keygen" and "ringtree token" make them.
  // "jwt-public-key-file": ${JSON.stringify(path.join(folder, 'ringtree.key.pub'))},

  // The write-ahead log (WAL), the snapshots and the disk tier. The flag --data-dir wins over this.
  "data-dir": ${JSON.stringify(path.join(folder, 'data'))},

  // Records this machine under local.<hostname>, and Ringtree's own health under ringtree.
  "collect-host": true,

  // Takes Carbon's plaintext protocol, as collectd sends it. It has no authentication.
  // "carbon": { "address": "127.0.0.1:2003", "allow-remote": false },

  // A series keeps its newest 1,080 samples in memory, and every sample for a year on disk.
  // Those that the next two keys cover stay on disk only with this one, which applies to all series.
  // "retention-on-disk": "1y",

  // A scheme gives other layers to the paths that it matches.
  // "schemes": [{ "name": "house", "pattern": "house", "retentions": "5s:1d, 1m:1w, 1h:1y" }],

  // Settings by a metric's name. With an aggregation, a host or a cluster has a total.
  // "metrics": { "power": { "frequency": 60, "aggregation": "sum", "unit": "W" } },

  // Or "drop", to keep only what the two keys above cover.
  "undeclared-metrics": "store",

  // The most memory for series; by default, half of the machine's. Past it, new ones are refused.
  // The most for the disk tier; by default, a tenth of the file system. Past it, old data gives way.
  // "limits": { "memory": "1GiB", "disk": "10GB" },

  // Rules, and who hears of them. SIGHUP reloads these two.
  "alerts": [
    {
      "id": "busy-cpu",
      "path": "local.*.cpu_idle",
      "level": "warning",
      "type": "isBelow",
      "params": [10],
      "for": "1m",
    },
  ],
  // "notify": [{ "type": "alertmanager", "url": "http://127.0.0.1:9093" }],
}
`;
}
