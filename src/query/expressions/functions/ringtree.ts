// The functions that Graphite lacks. They give a target what the JSON protocol has in its payload.
import { ready } from '../../../base/work.js';
import { ROLLUPS } from '../../selectors.js';
import { toGrafanaUnit } from '../../units.js';
import { each } from '../curve.js';
import { choice, define, optional, series, type Definition } from '../definition.js';

export const RINGTREE: readonly Definition[] = [
  define({
    name: 'rollUp',
    description:
      "How the roll-ups within are combined: by sum, avg, or auto, which is the metric's aggregation or else avg.",
    parameters: [series(), optional(choice('func', 'string', ROLLUPS), 'auto')],
    rollup: (_, func) => func,
    apply: (_, curves) => ready(curves),
  }),
  define({
    name: 'withUnit',
    description: "Sends each series' unit as the id by which Grafana scales it, as in watt for W.",
    parameters: [series()],
    apply: (_, curves) =>
      each(curves, (curve) => ({
        ...curve,
        unit: curve.unit && toGrafanaUnit(curve.unit),
        showsUnit: true,
      })),
  }),
];
