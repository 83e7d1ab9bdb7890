import type { Repository } from '../repositories/repository';

export const PACKAGE_KEY_FILE = 'RPM-GPG-KEY';
export const METADATA_KEY_FILE = 'repodata/repomd.xml.key';

/** A `.repo` file for dnf. `baseUrl` is where the repository is published. */
export function repoFile({ id, displayName, publishing }: Repository, baseUrl: string, section = id): string {
  const base = baseUrl.replace(/\/?$/, '/');
  const keys = [publishing.gpgKey && PACKAGE_KEY_FILE, publishing.signingPublicKey && METADATA_KEY_FILE].filter(
    Boolean,
  );
  const lines = [
    `[${section}]`,
    // A line break in a name would start a setting of its own.
    `name=${(displayName ?? '').replace(/[\p{Cc}\s]+/gu, ' ').trim() || id}`,
    `baseurl=${base}`,
    'enabled=1',
    `gpgcheck=${publishing.gpgKey ? 1 : 0}`,
    `repo_gpgcheck=${publishing.signingPublicKey ? 1 : 0}`,
  ];
  if (keys.length > 0) lines.push(`gpgkey=${keys.map((file) => base + file).join(' ')}`);
  if (publishing.private) {
    lines.push('# This repository is private: set the password to a consumer token.', 'username=token', 'password=');
  }
  return `${lines.join('\n')}\n`;
}
