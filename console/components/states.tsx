import type { UseQueryResult } from '@tanstack/preact-query';
import type { ComponentChildren } from 'preact';
import { messageOf } from '../format';
import type { Tone } from '../tone';

export const Loading = ({ text }: { text: string }) => (
  <p class="loading" role="status">
    {text}…
  </p>
);

export const Empty = ({ title, children }: { title: string; children?: ComponentChildren }) => (
  <div class="empty card">
    <b>{title}</b>
    {children}
  </div>
);

export const Callout = ({ tone, children }: { tone: Tone; children: ComponentChildren }) => (
  <div class={`callout ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
    {children}
  </div>
);

export const Failure = ({ what, error, retry }: { what: string; error: unknown; retry?(): unknown }) => (
  <Callout tone="bad">
    <b>{what}</b>
    <p class="prose">{messageOf(error)}</p>
    {retry && (
      <button type="button" onClick={() => retry()}>
        Try again
      </button>
    )}
  </Callout>
);

export function Warnings({ list, total = list.length }: { list: readonly string[]; total?: number }) {
  if (list.length === 0) return null;
  return (
    <Callout tone="warn">
      {list.map((warning) => (
        <p key={warning} class="prose">
          {warning}
        </p>
      ))}
      {total > list.length && <p>And {total - list.length} more warnings, which were not kept.</p>}
    </Callout>
  );
}

interface LoadedProps<Data> {
  query: UseQueryResult<Data>;
  /** Completes "Loading …". */
  what: string;
  children(data: Data): ComponentChildren;
}

/** Shows a query's data, or says why it cannot. Data that could not be read again is never shown as current. */
export function Loaded<Data>({ query, what, children }: LoadedProps<Data>) {
  const { data, error, refetch, dataUpdatedAt } = query;
  if (data === undefined)
    return error ? (
      <Failure what={`Could not load ${what}`} error={error} retry={refetch} />
    ) : (
      <Loading text={`Loading ${what}`} />
    );
  const asOf = `Could not refresh ${what}. This is as of ${error && new Date(dataUpdatedAt).toLocaleTimeString()}`;
  return (
    <>
      {error && <Failure what={asOf} error={error} retry={refetch} />}
      {children(data)}
    </>
  );
}
