import { renderErratum } from '../../shared/formats/repodata/updateinfo';

/** `label` is `name-[epoch:]version-release.arch`. */
export function build(label) {
  const [, name, epoch, version, release, arch] = /^(.+)-(?:(\d+):)?([^-:]+)-([^-]+)\.(\w+)$/.exec(label);
  return { name, epoch, version, release, arch };
}

export const erratum = (id, labels, { module = undefined, cve = undefined, ...fields } = {}) =>
  renderErratum({
    id,
    type: 'security',
    title: `About ${id}`,
    references: cve ? [{ type: 'cve', id: cve }] : [],
    pkglist: [{ module, packages: labels.map(build) }],
    ...fields,
  });
