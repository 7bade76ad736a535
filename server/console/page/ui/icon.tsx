import type { VNode } from 'preact';

const PATHS = {
  fleet: 'M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z',
  trace: 'M3 12h4l3-7 4 14 3-7h4',
  send: 'M21 3 3 10l7 4 4 7zM21 3 10 14',
  chip: 'M7 7h10v10H7zM10 3v4M14 3v4M10 17v4M14 17v4M3 10h4M3 14h4M17 10h4M17 14h4',
  key: 'M4 15.5a4.5 4.5 0 1 0 9 0 4.5 4.5 0 0 0-9 0M12 12l8-8M17 7l3 3',
  flag: 'M5 21V4h13l-3 4.5 3 4.5H5',
  cube: 'M12 3l8 4.5v9L12 21l-8-4.5v-9zM4 7.5l8 4.5 8-4.5M12 12v9',
  person: 'M8 8a4 4 0 1 0 8 0 4 4 0 0 0-8 0M4 21c0-8 16-8 16 0',
  list: 'M9 6h11M9 12h11M9 18h11M4 6h1M4 12h1M4 18h1',
  code: 'M8 7l-5 5 5 5M16 7l5 5-5 5M13.5 5l-3 14',
  moon: 'M20 14A8.5 8.5 0 1 1 10 4a7 7 0 0 0 10 10',
  leave: 'M10 4H5v16h5M15 8l4 4-4 4M9 12h10',
  menu: 'M4 7h16M4 12h16M4 17h16',
  close: 'M6 6l12 12M18 6 6 18',
  layers: 'M12 4l9 5-9 5-9-5zM3 14.5l9 5 9-5',
  bell: 'M4 17h16l-2-3v-4a6 6 0 0 0-12 0v4zM10 20.5h4',
  bolt: 'M13 3 5 14h6l-1 7 8-11h-6z',
  chart: 'M4 4v16h16M8 15l4-5 3 3 5-6',
};

export type IconName = keyof typeof PATHS;

export const Icon = ({ name }: { name: IconName }): VNode => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);
