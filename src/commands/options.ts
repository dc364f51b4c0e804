// The flags that several commands have. One that is empty counts as not given.
import { Option } from 'commander';
import { defaultConfig, type Config } from '../config/config.js';
import { loadConfig } from '../config/load.js';

export interface FolderFlags {
  readonly config?: string;
  readonly dataDir?: string;
}

export function configOption(): Option {
  return new Option('--config <file>', 'a JSON configuration file').env('RINGTREE_CONFIG');
}

export function dataDirOption(): Option {
  return new Option('--data-dir <folder>', 'where data is kept (default: ./var/ringtree)').env(
    'RINGTREE_DATA_DIR',
  );
}

export function configOf(flags: FolderFlags): Config & { readonly dataDir: string } {
  const config = flags.config ? loadConfig(flags.config) : defaultConfig();
  return { ...config, dataDir: flags.dataDir || config.dataDir! };
}
