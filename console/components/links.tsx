import type { ComponentChildren } from 'preact';
import { Link } from 'wouter-preact';
import { useAccess } from '../data/access';
import { repositoryPath, searchPath } from '../navigation';

function webAddress(given: string | undefined): string | undefined {
  if (!given || !URL.canParse(given)) return undefined;
  const { protocol, href } = new URL(given);
  return protocol === 'https:' || protocol === 'http:' ? href : undefined;
}

/** For an address that an upstream wrote. Any but a web address, such as `javascript:`, stays text. */
export function OutsideLink({ href, children = href }: { href?: string; children?: ComponentChildren }) {
  const address = webAddress(href);
  if (!address) return <span>{children}</span>;
  return (
    <a href={address} target="_blank" rel="noreferrer">
      {children}
    </a>
  );
}

export function RepositoryLink({ id }: { id: string }) {
  return useAccess().reaches(id) ? <Link href={repositoryPath(id)}>{id}</Link> : <span>{id}</span>;
}

/** Each leads to where it is fixed and where not. */
export function CveLinks({ cves, most = cves.length }: { cves: readonly string[]; most?: number }) {
  return (
    <span class="words">
      {cves.slice(0, most).map((cve) => (
        <Link key={cve} href={searchPath(cve)}>
          {cve}
        </Link>
      ))}
      {cves.length > most && <span class="muted">and {cves.length - most} more</span>}
    </span>
  );
}
