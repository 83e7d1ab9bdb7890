import { navigate, useSearch } from 'wouter-preact/use-browser-location';

export const BASE = '/console';

/** A parameter that is undefined or empty is left out of the URL. */
export type Params = Record<string, string | number | undefined>;

function withParams(search: string, changes: Params): string {
  const params = new URLSearchParams(search);
  for (const [name, value = ''] of Object.entries(changes)) {
    if (value === '') params.delete(name);
    else params.set(name, String(value));
  }
  return String(params) && `?${params}`;
}

/** One of the parameters in which each page keeps its state. It is empty if the URL lacks it. */
export const useParam = (name: string): string => new URLSearchParams(useSearch()).get(name) ?? '';

/** This page, with some parameters changed. For a `Link`. */
export const here = (changes: Params): string =>
  location.pathname.slice(BASE.length) + withParams(location.search, changes);

/** With `replace`, such as for each key that is typed, Back does not return to the state before. */
export const setParams = (changes: Params, replace = false): void => navigate(BASE + here(changes), { replace });

export const repositoryPath = (id: string, tab = '', params: Params = {}): string =>
  `/repositories/${encodeURIComponent(id)}${tab && `/${tab}`}${withParams('', params)}`;

export const releasesPath = (groupId: string, params: Params = {}): string =>
  `/releases/${encodeURIComponent(groupId)}${withParams('', params)}`;

export const taskPath = (id: string): string => `/tasks/${encodeURIComponent(id)}`;
export const tasksPath = (params: Params): string => `/tasks${withParams('', params)}`;
export const searchPath = (term: string): string => `/search${withParams('', { q: term })}`;
