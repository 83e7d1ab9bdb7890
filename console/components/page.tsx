import type { ComponentChildren } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Pith`;
  }, [title]);
}

interface PageProps {
  title: string;
  /** Beside the title, and at the other end of its line. */
  badges?: ComponentChildren;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

let isFirstPage = true;

export function Page({ title, badges, actions, children }: PageProps) {
  useTitle(title);
  const heading = useRef<HTMLHeadingElement>(null);
  // A link replaces the page without loading one, so the keyboard and a screen reader have to be brought along.
  useEffect(() => {
    if (!isFirstPage && !document.activeElement?.closest('main')) {
      heading.current?.focus({ preventScroll: true });
      scrollTo(0, 0);
    }
    isFirstPage = false;
  }, []);
  return (
    <>
      <div class="spread">
        <div class="row">
          <h1 ref={heading} tabIndex={-1}>
            {title}
          </h1>
          {badges}
        </div>
        <div class="row">{actions}</div>
      </div>
      {children}
    </>
  );
}

export const Section = ({ title, actions, children }: Omit<PageProps, 'badges'>) => (
  <section class="stack">
    <div class="spread">
      <h2>{title}</h2>
      {actions}
    </div>
    {children}
  </section>
);

/** Labelled values. One that is empty is left out. */
export const Facts = ({ facts, across }: { facts: Record<string, ComponentChildren>; across?: boolean }) => (
  <dl class={across ? 'facts across' : 'facts'}>
    {Object.entries(facts)
      .filter(([, value]) => value || value === 0)
      .map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
  </dl>
);
