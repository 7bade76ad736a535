export { Dispatcher, type DispatcherOptions } from './dispatcher.js';
export { processDeliveries } from './processor.js';
export { withDeliveryRules } from './rules.js';
export type { Try } from './tries.js';
export type { Channel } from './channel.js';
