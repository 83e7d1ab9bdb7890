/** A repository's files, by path. */
type Files = Map<string, Buffer>;

export interface PackageSpec {
  name: string;
  version?: string;
  summary?: string;
  description?: string;
  requires?: string[];
  /** Contents by path. A path that ends in a slash is a folder. */
  files?: Record<string, string>;
  changelog?: string[];
}

export function buildRepo(options: {
  packages: PackageSpec[];
  updateinfo?: string;
  comps?: string;
  modules?: string;
}): Promise<Files>;

/** Writes the files under `folder`, and returns `folder`. */
export function writeTree(files: Files, folder: string): string;
