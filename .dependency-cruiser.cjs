/** The layers of `shared/`, lowest first. Within a layer too, a folder may import only those before it. */
const LAYERS = {
  formats: ['text', 'calendar', 'compression', 'xml', 'iso', 'signing', 'rpm', 'repodata', 'solve', 'declared', 'host'],
  platform: ['store', 'services', 'aws'],
  model: [
    'edge',
    'units',
    'repositories',
    'tasks',
    'schedules',
    'access',
    'releases',
    'versions',
    'groups',
    'search',
    'views',
    'overview',
  ],
  workflows: [
    'upstream',
    'uploads',
    'publish',
    'export',
    'sync',
    'change',
    'views',
    'releases',
    'advice',
    'coverage',
    'verify',
    'cleanup',
    'lifecycle',
  ],
};
const ENTRANCES = ['serving', 'api', 'deployment'];

/** The files at the top of `shared/`, which all may use, and then every folder. */
const ORDER = [
  'shared/[^/]+$',
  ...Object.entries(LAYERS).flatMap(([layer, folders]) => folders.map((folder) => `shared/${layer}/${folder}/`)),
  'shared/reconcile/',
  ...ENTRANCES.map((folder) => `shared/${folder}/`),
];

/**
 * What each of the other source folders may import, besides itself and libraries. This tool cannot read JSX, so the
 * rule for `console/` is in biome.json.
 */
const MAY_IMPORT = {
  shared: [],
  functions: ['shared/'],
  infra: ['shared/constants\\.ts$', 'shared/formats/declared/description\\.ts$'],
  local: ['shared/'],
  client: ['shared/'],
  cli: ['client/', 'shared/', 'local/(serve|deploy|rehearse|backup)\\.ts$'],
};

const anyOf = (paths) => `^(${paths.join('|')})`;
const forbid = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

module.exports = {
  forbidden: [
    ...ORDER.slice(0, -1).map((path, index) =>
      forbid(
        'upward-import',
        'A folder of shared/ imports only those before it in .dependency-cruiser.cjs.',
        { path: anyOf([path]) },
        { path: anyOf(ORDER.slice(index + 1)) },
      ),
    ),
    forbid(
      'folder-without-layer',
      'Give the new folder its place in .dependency-cruiser.cjs.',
      {},
      { path: '^shared/', pathNot: anyOf(ORDER) },
    ),
    forbid(
      'impure-format',
      'formats/ is pure: no files, network or AWS.',
      { path: '^shared/formats/' },
      { path: '^(node:)?(fs|net|https?|dns|tls|child_process)(/|$)|node_modules/(@aws-sdk|undici)/' },
    ),
    forbid(
      'rpm-in-platform',
      'platform/ knows nothing of RPM.',
      { path: '^shared/platform/' },
      { path: '^shared/formats/(rpm|repodata|solve)/' },
    ),
    ...Object.entries(MAY_IMPORT).map(([folder, allowed]) =>
      forbid(
        'foreign-import',
        `${folder}/ imports only libraries${allowed.map((path) => `, ${path}`).join('')}.`,
        { path: `^${folder}/` },
        { dependencyTypes: ['local'], pathNot: anyOf([`${folder}/`, 'package\\.json$', ...allowed]) },
      ),
    ),
    {
      // The order already rules out cycles between its folders, and one wrong import there would be reported dozens of times.
      ...forbid(
        'folder-cycle',
        'No two folders import each other.',
        { pathNot: '^shared/([^/]+$|(?!api/)[^/]+/[^/]+$)' },
        { circular: true },
      ),
      scope: 'folder',
    },
    // An import that cannot be followed would pass every rule above.
    forbid('unresolved-import', 'The imported file was not found.', {}, { couldNotResolve: true, path: '^\\.' }),
  ],
  options: {
    // Its TypeScript parser needs TypeScript 6 or older. swc sees the imports of types too.
    parser: 'swc',
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '^infra/edge-function\\.js$' },
    skipAnalysisNotInRules: true,
  },
};
