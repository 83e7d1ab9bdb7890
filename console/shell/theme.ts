import { Store, save, saved } from '../data/store';

const KEY = 'pith.theme';

export const THEMES = ['system', 'light', 'dark'] as const;

export const theme = new Store<string>(THEMES.find((name) => name === saved(KEY)) ?? 'system');

export function applyTheme(): void {
  theme.watch((name) => {
    document.documentElement.dataset.theme = name;
    save(KEY, name === 'system' ? undefined : name);
  });
}
