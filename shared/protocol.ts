/** What the API and the CLI must agree on. This file imports nothing, so it loads quickly. */

/** Lambda takes an event of 6 MB, in which the body may be in base64. */
export const MAX_REQUEST_MIB = 4;

/** What the step that imports an upload can take. */
export const MAX_PACKAGE_GIB = 20;

/** A host's list of packages, for advice. A full installation's takes a tenth of it. */
export const MAX_INSTALLED_LIST_BYTES = 2 * 2 ** 20;

/** An upload whose `file_name` begins with this is a whole export, so it may be larger than a package. */
export const EXPORT_UPLOAD_NAME = 'the export of ';

/** A request's header. Its random value stays the same when the request is repeated, which then acts only once. */
export const IDEMPOTENCY_KEY = 'idempotency-key';

/** A reply's header, which has the value `IDEMPOTENCY_KEY`. A server without it ignores such keys. */
export const FEATURES = 'pith-features';

export function refusalOfPackageSize(name: string, size: number): string | undefined {
  if (size <= MAX_PACKAGE_GIB * 2 ** 30) return undefined;
  return `${name} has ${size} bytes, and is larger than the limit of ${MAX_PACKAGE_GIB} GiB for an uploaded package`;
}

/** Where a site, or a repository in an export, has the public keys that its packages are signed with. */
export const PACKAGE_KEY_FILE = 'RPM-GPG-KEY';

/** Whether one relative URL equals or lies within the other, by whole segments. */
export const overlaps = (a: string, b: string): boolean => `${a}/`.startsWith(`${b}/`) || `${b}/`.startsWith(`${a}/`);

/** Of the message that a task, a version or a release keeps. */
export const MAX_MESSAGE_CHARACTERS = 2000;
