import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';

export const Type = { int16: 3, int32: 4, int64: 5, string: 6, binary: 7, strings: 8, i18n: 9 };

/** Each kind's name, flags and version tags. */
const DEPENDENCY_TAGS = {
  provides: [1047, 1112, 1113],
  requires: [1049, 1048, 1050],
  conflicts: [1054, 1053, 1055],
  obsoletes: [1090, 1114, 1115],
  suggests: [5049, 5051, 5050],
  enhances: [5055, 5057, 5056],
  recommends: [5046, 5048, 5047],
  supplements: [5052, 5054, 5053],
};

const SENSE = { '<': 2, '>': 4, '=': 8, '<=': 10, '>=': 12 };
const GHOST = 64;
const NUL = Buffer.alloc(1);

const digest = (type, ...parts) => createHash(type).update(Buffer.concat(parts)).digest('hex');
const padded = (bytes, unit) => Buffer.concat([bytes, Buffer.alloc((unit - (bytes.length % unit)) % unit)]);

function integers(width, values) {
  const hex = values.map((value) =>
    BigInt.asUintN(width * 8, BigInt(value))
      .toString(16)
      .padStart(width * 2, '0'),
  );
  return Buffer.from(hex.join(''), 'hex');
}

function encodeHeader(region, tags) {
  const index = [];
  const store = [];
  let length = 0;
  for (const [tag, entry] of Object.entries<[number, unknown]>(tags)) {
    if (entry?.[1] === undefined) continue;
    const [type, value] = entry;
    const values = [value].flat();
    if (values.length === 0) continue;
    const width = { [Type.int16]: 2, [Type.int32]: 4, [Type.int64]: 8 }[type];
    const gap = width ? (width - (length % width)) % width : 0;
    let data = value;
    if (width) data = integers(width, values);
    else if (type !== Type.binary) data = Buffer.concat(values.flatMap((text) => [Buffer.from(text), NUL]));
    index.push(integers(4, [tag, type, length + gap, type === Type.binary ? data.length : values.length]));
    store.push(Buffer.alloc(gap), data);
    length += gap + data.length;
  }
  index.unshift(integers(4, [region, Type.binary, length, 16]));
  const trailer = integers(4, [region, Type.binary, -16 * index.length, 16]);
  return Buffer.concat([integers(4, [0x8eade801, 0, index.length, length + 16]), ...index, ...store, trailer]);
}

function parseDependency(text) {
  const [name, operator, evr = ''] = text.startsWith('(') ? [text] : text.split(/\s+/);
  return { name, flags: SENSE[operator] ?? 0, evr };
}

/** Fills in a spec's defaults, and parses its dependencies and files. */
function describePackage(spec) {
  const { name, version = '1.0', release = '1', source = false, buildTime = 1_700_000_000 } = spec;
  const epoch = String(spec.epoch ?? 0);
  const self = `${name} = ${epoch === '0' ? '' : `${epoch}:`}${version}-${release}`;
  const lists = { ...spec, provides: [...(source ? [] : [self]), ...(spec.provides ?? [])] };
  const arch = source ? 'src' : (spec.arch ?? 'noarch');
  return {
    summary: `The ${name} package`,
    description: `${name} is a sample package.`,
    license: 'MIT',
    group: 'Unspecified',
    buildHost: 'localhost',
    sourceRpm: source ? undefined : `${name}-${version}-${release}.src.rpm`,
    ...spec,
    ...{ epoch, version, release, arch, buildTime, fileName: `${name}-${version}-${release}.${arch}.rpm` },
    dependencies: Object.keys(DEPENDENCY_TAGS).map((kind) => [kind, [...new Set(lists[kind])].map(parseDependency)]),
    files: Object.entries(spec.files ?? {})
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([path, content]) => ({
        path: path.replace(/\/$/, ''),
        type: path.endsWith('/') ? 'dir' : content === null ? 'ghost' : 'file',
        mode: path.endsWith('/') ? 0o40755 : path.includes('bin/') ? 0o100755 : 0o100644,
        content: Buffer.from(content ?? ''),
      })),
    changelog: (spec.changelog ?? []).map((entry, age) => ({
      author: `Packager - ${version}-${release}`,
      time: buildTime - age * 86_400,
      ...(typeof entry === 'string' ? { text: entry } : entry),
    })),
  };
}

function cpio({ files, source, buildTime }) {
  const record = (name, inode, mode, content) => {
    const fields = [inode, mode, 0, 0, 1, buildTime, content.length, 0, 0, 0, 0, Buffer.byteLength(name) + 1, 0];
    return [padded(Buffer.from(`070701${integers(4, fields).toString('hex')}${name}\0`), 4), padded(content, 4)];
  };
  return Buffer.concat([
    ...files.flatMap(({ path, type, mode, content }, i) =>
      type === 'ghost' ? [] : record(source ? path : `.${path}`, i + 1, mode, content),
    ),
    ...record('TRAILER!!!', 0, 0, Buffer.alloc(0)),
  ]);
}

function fileTags({ files, buildTime }) {
  const folderOf = ({ path }) => path.slice(0, path.lastIndexOf('/') + 1);
  const folders = [...new Set(files.map(folderOf))];
  const column = (type, value) => [type, files.map(value)];
  return {
    1028: column(Type.int32, (file) => file.content.length),
    1030: column(Type.int16, (file) => file.mode),
    1033: column(Type.int16, () => 0),
    1034: column(Type.int32, () => buildTime),
    1035: column(Type.strings, (file) => (file.type === 'file' ? digest('sha256', file.content) : '')),
    1036: column(Type.strings, () => ''),
    1037: column(Type.int32, (file) => (file.type === 'ghost' ? GHOST : 0)),
    1039: column(Type.strings, () => 'root'),
    1040: column(Type.strings, () => 'root'),
    1095: column(Type.int32, () => 1),
    1096: column(Type.int32, (_, i) => i + 1),
    1097: column(Type.strings, () => ''),
    1116: column(Type.int32, (file) => folders.indexOf(folderOf(file))),
    1117: column(Type.strings, (file) => file.path.slice(folderOf(file).length)),
    1118: [Type.strings, folders],
    5011: [Type.int32, 8],
  };
}

function mainTags(pkg, payload) {
  const dependencies = pkg.dependencies.flatMap(([kind, list]) => {
    const [names, flags, versions] = DEPENDENCY_TAGS[kind];
    return [
      [names, [Type.strings, list.map((entry) => entry.name)]],
      [flags, [Type.int32, list.map((entry) => entry.flags)]],
      [versions, [Type.strings, list.map((entry) => entry.evr)]],
    ];
  });
  return {
    100: [Type.strings, 'C'],
    1000: [Type.string, pkg.name],
    1001: [Type.string, pkg.version],
    1002: [Type.string, pkg.release],
    1003: [Type.int32, pkg.epoch === '0' ? undefined : pkg.epoch],
    1004: [Type.i18n, pkg.summary],
    1005: [Type.i18n, pkg.description],
    1006: [Type.int32, pkg.buildTime],
    1007: [Type.string, pkg.buildHost],
    1009: [Type.int32, installedSize(pkg)],
    1011: [Type.string, pkg.vendor],
    1014: [Type.string, pkg.license],
    1016: [Type.i18n, pkg.group],
    1020: [Type.string, pkg.url],
    1021: [Type.string, 'linux'],
    1022: [Type.string, pkg.source ? 'noarch' : pkg.arch],
    1044: [Type.string, pkg.sourceRpm],
    1080: [Type.int32, pkg.changelog.map((entry) => entry.time)],
    1081: [Type.strings, pkg.changelog.map((entry) => entry.author)],
    1082: [Type.strings, pkg.changelog.map((entry) => entry.text)],
    1106: [Type.int32, pkg.source ? 1 : undefined],
    1124: [Type.string, 'cpio'],
    1125: [Type.string, 'gzip'],
    5092: [Type.strings, digest('sha256', payload)],
    5093: [Type.int32, 8],
    5096: [Type.string, pkg.modularityLabel],
    ...Object.fromEntries(dependencies),
    ...fileTags(pkg),
    ...pkg.tags,
  };
}

const installedSize = ({ files }) => files.reduce((sum, file) => sum + file.content.length, 0);

/**
 * An installable RPM; one spec always gives the same bytes.
 *
 * - `requires`, `provides`, `recommends` and the other kinds: `['foo >= 1', '(a or b)']`.
 * - `files`: path to content. A path ending in `/` is a directory, and `null` content a ghost.
 * - `changelog`: newest first; strings or `{author, time, text}`.
 * - `padding`: that many incompressible bytes after the archive.
 * - `tags`, `signatureTags`: raw `{tag: [Type.x, value]}` overrides; `undefined` drops a tag.
 */
export function buildRpm(spec): Buffer {
  const pkg = describePackage(spec);
  const noise = createHash('shake128', { outputLength: spec.padding ?? 0 }).update(pkg.fileName);
  const archive = Buffer.concat([cpio(pkg), noise.digest()]);
  const payload = gzipSync(archive, { level: spec.padding ? 0 : 6 });
  const header = encodeHeader(63, mainTags(pkg, payload));
  const signature = encodeHeader(62, {
    269: [Type.string, digest('sha1', header)],
    273: [Type.string, digest('sha256', header)],
    1000: [Type.int32, header.length + payload.length],
    1004: [Type.binary, Buffer.from(digest('md5', header, payload), 'hex')],
    1007: [Type.int32, archive.length],
    ...spec.signatureTags,
  });
  const lead = Buffer.alloc(96);
  integers(2, [0xedab, 0xeedb, 0x0300, pkg.source ? 1 : 0, 1]).copy(lead);
  lead.write(pkg.fileName, 10, 65);
  integers(2, [1, 5]).copy(lead, 76);
  return Buffer.concat([lead, padded(signature, 8), header, payload]);
}
