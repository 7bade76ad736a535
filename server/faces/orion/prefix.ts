export const PREFIX = '/orion';
