// Every protocol that the server speaks. No other file outside a protocol's folder imports from it.
export { clustercockpit } from './clustercockpit/routes.js';
export { edits } from './edits/routes.js';
export { events } from './events/routes.js';
export { grafana } from './grafana/routes.js';
export { graphite } from './graphite/routes.js';
export { prometheus } from './prometheus/routes.js';
export { site } from './site/routes.js';
export { ui } from './ui/routes.js';
export { write } from './write/routes.js';
