import { Store } from './store.js';

const KEY = 'scampi.theme';
const systemIsDark = matchMedia('(prefers-color-scheme: dark)');
const ofSystem = (): string => (systemIsDark.matches ? 'dark' : 'light');

export const theme = new Store('');

function apply(): void {
  const chosen = localStorage.getItem(KEY) ?? ofSystem();
  document.documentElement.dataset.theme = chosen;
  theme.set(chosen);
}

/** A change back to the system's theme follows the system again. */
export function toggleTheme(): void {
  const other = theme.value === 'dark' ? 'light' : 'dark';
  if (other === ofSystem()) localStorage.removeItem(KEY);
  else localStorage.setItem(KEY, other);
  apply();
}

systemIsDark.addEventListener('change', apply);
apply();
