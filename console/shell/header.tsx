import { useEffect } from 'preact/hooks';
import { Link, useLocation } from 'wouter-preact';
import type { Caller } from '../data/access';
import { signOut } from '../data/session';
import { useStore } from '../data/store';
import { inWords } from '../data/task-words';
import { plural } from '../format';
import { Logo } from './logo';
import { THEMES, theme } from './theme';

const SECTIONS = [
  { label: 'Fleet', href: '/', covers: /^\/($|repositories)/ },
  { label: 'Releases', href: '/releases', covers: /^\/releases/ },
  { label: 'Tasks', href: '/tasks', covers: /^\/tasks/ },
  { label: 'Search', href: '/search', covers: /^\/search/ },
];

function focusSearchOnSlash(event: KeyboardEvent): void {
  const isTyping = event.target instanceof Element && event.target.matches('input, textarea, select');
  if (event.key !== '/' || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  const field = (document.querySelector('dialog[open]') ?? document).querySelector<HTMLElement>('[type=search]');
  if (field) event.preventDefault();
  field?.focus();
}

const describe = ({ role, repo_ids: ids }: Caller): string =>
  ids ? `${role}, ${plural(ids.length, 'repository', 'repositories')}` : role;

export function Header({ caller }: { caller?: Caller }) {
  const [path] = useLocation();
  const chosen = useStore(theme);
  useEffect(() => {
    addEventListener('keydown', focusSearchOnSlash);
    return () => removeEventListener('keydown', focusSearchOnSlash);
  }, []);
  return (
    <header class="top">
      <a class="skip" href="#main">
        Skip to the page
      </a>
      <Link class="brand" href="/">
        <Logo />
        Pith
      </Link>
      <nav aria-label="Sections">
        {SECTIONS.map(({ label, href, covers }) => (
          <Link key={href} href={href} aria-current={covers.test(path) ? 'page' : undefined}>
            {label}
          </Link>
        ))}
      </nav>
      <div class="account">
        {caller && (
          <span class="who" title={caller.name}>
            {caller.name !== describe(caller) && <b>{caller.name}</b>} <span class="muted">{describe(caller)}</span>
          </span>
        )}
        <select aria-label="Theme" value={chosen} onChange={(event) => theme.set(event.currentTarget.value)}>
          {THEMES.map((name) => (
            <option key={name} value={name}>
              {name === 'system' ? 'Auto theme' : inWords(name)}
            </option>
          ))}
        </select>
        <button type="button" onClick={signOut}>
          Sign out
        </button>
      </div>
    </header>
  );
}
