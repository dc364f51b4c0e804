import { LIMITS, withDefaultLimits, type Limits } from '../base/limits.js';
import { machineMemory } from '../system/machine.js';

const MIN_DEFAULT_REQUESTS_BYTES = 64 * 1024 * 1024;
/** The shortest value that clients send in bulk is an id in a list, as in `"7",`. */
const MIN_JSON_VALUE_BYTES = 4;

/** Fills in the defaults, of which some depend on the machine or on another limit. */
export function resolveLimits(
  given: Readonly<Partial<Record<string, number | null>>>,
  machineBytes = machineMemory(),
): Limits {
  const requests = Math.max(MIN_DEFAULT_REQUESTS_BYTES, Math.floor(machineBytes / 16));
  const jsonBytes = given['json-body'] ?? 0;
  const isJsonRaised = jsonBytes > LIMITS['json-body'].defaultValue;
  return withDefaultLimits({
    ...given,
    memory: given.memory ?? Math.floor(machineBytes / 2),
    requests: given.requests ?? Math.min(requests, LIMITS.requests.defaultValue),
    'json-values':
      given['json-values'] ??
      (isJsonRaised ? Math.floor(jsonBytes / MIN_JSON_VALUE_BYTES) : undefined),
  });
}
