// The inputs that bring their own connections, one a line. Each is an `InputProtocol`.
export { carbon } from './carbon/input.js';
export { nats } from './nats/input.js';
