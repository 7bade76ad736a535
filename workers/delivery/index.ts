export { Dispatcher, type DispatcherOptions } from './dispatcher.js';
export { processDeliveries } from './processor.js';
