// An installation too large to hold, so its manifests, packs, blobs and index entries are made up when asked for.
import { gzipSync } from 'node:zlib';
import { derivedTaskId } from '../../shared/model/tasks/ids';
import { versionKey } from '../../shared/model/versions/history';
import { sumTallies } from '../../shared/model/versions/tally';
import { DAY, isoTime } from '../../shared/time';
import { MemoryStore, MemoryTable } from '../support/memory-services';

export const REPOSITORIES = 100;
export const SNAPSHOTS_EACH = 24;
const MIRRORS = 60;
const SEGMENT_UNITS = 500;
/** Each version replaces this many packages. */
const DAILY_PACKAGES = 10;
const LISTS = ['filelists', 'other', 'primary'];
const REPODATA = ['comps', 'filelists', 'modules', 'other', 'primary', 'updateinfo'];

const range = (length) => Array.from({ length }, (_, index) => index);
const pad = (number, width) => String(number).padStart(width, '0');
const record = (value) => gzipSync(JSON.stringify({ format: 1, value }), { level: 0 });

/** The first has 40,000 packages that stay, and the others 4,000. They count as its version 0. */
const lastingSegments = (repo) => (repo === 0 ? 80 : 8);
const packagesOf = (repo, version) => (version === 0 ? lastingSegments(repo) * SEGMENT_UNITS : DAILY_PACKAGES);

/** Names begin with the repository's and the version's number, so listings can be made in order. */
const stem = (repo, version) => pad(repo, 2) + pad(version, 5);
const unitId = (repo, version, index) => (stem(repo, version) + pad(index, 5)).padEnd(32, 'a');
const blobOf = (id) => id + id;
const packOf = (repo, version, index, list) =>
  `${(stem(repo, version) + pad(index >> 8, 3) + list[0]).padEnd(28, 'a')}-1`;
const manifestOf = (repo, version) => `${stem(repo, version)}m`.padEnd(28, 'a');
const segmentOf = (repo, version, index) => `${stem(repo, version)}s${pad(index, 2)}`.padEnd(28, 'a');

function unitOf(repo, version, index) {
  const id = unitId(repo, version, index);
  const [blob, path] = [blobOf(id), `package-${index}-1.${version}-1.el9.x86_64.rpm`];
  const source = { repoId: `repo${pad(repo, 2)}`, repoUid: `uid${pad(repo, 7)}`, href: `Packages/${path}` };
  return {
    id,
    type: 'rpm',
    name: `package-${index}`,
    added: '2026-01-01T00:00:00Z',
    fields: { epoch: '0', version: `1.${version}`, release: '1.el9', arch: 'x86_64', buildTime: 1_700_000_000 },
    text: Object.fromEntries(LISTS.map((list) => [list, [packOf(repo, version, index, list), index, 1000]])),
    files: [{ blob, path, checksum: { type: 'sha256', value: blob }, size: 2_500_000, source }],
  };
}

/**
 * `days` versions in each repository, and then those that `nextDay` adds. The earlier ones change one small segment,
 * which keeps the benchmark short. The later ones rewrite a full segment for each new package, as a real sync does.
 */
export function buildFleet(days, onCall, untimed) {
  let newest = days;
  const segmentCount = (repo, version) =>
    version === 0 ? lastingSegments(repo) : version <= days ? 1 : 1 + Math.min(DAILY_PACKAGES, lastingSegments(repo));

  function readManifestObject(id) {
    const [repo, version, index] = [id.slice(0, 2), id.slice(2, 7), id.slice(8, 10)].map(Number);
    if (id[7] === 'm') {
      const own = range(segmentCount(repo, version)).map((n) => segmentOf(repo, version, n));
      const lasting = range(lastingSegments(repo)).map((n) => segmentOf(repo, 0, n));
      const ids = [...own, ...lasting.slice(own.length - 1)];
      return {
        segments: ids.map((segment) => ({ id: segment, type: 'rpm', first: segment, last: segment, count: 1 })),
      };
    }
    if (version > 0 && index === 0) return range(DAILY_PACKAGES).map((n) => unitOf(repo, version, n));
    const first = (version === 0 ? index : index - 1) * SEGMENT_UNITS;
    return range(SEGMENT_UNITS).map((n) => unitOf(repo, 0, first + n));
  }

  const unitIds = (repo, version) => range(packagesOf(repo, version)).map((index) => unitId(repo, version, index));
  const NAMES = {
    'unit#': unitIds,
    'blobs/': (repo, version) => unitIds(repo, version).map(blobOf),
    'packs/': (repo, version) =>
      range(Math.ceil(packagesOf(repo, version) / 256)).flatMap((n) =>
        LISTS.map((list) => packOf(repo, version, n << 8, list)),
      ),
    'manifests/': (repo, version) => [
      ...(version > 0 ? [manifestOf(repo, version)] : []),
      ...range(segmentCount(repo, version)).map((index) => segmentOf(repo, version, index)),
    ],
  };
  const deleted = new Set();

  function* namesAfter(kind, after) {
    for (let repo = Number(after.slice(0, 2)); repo < REPOSITORIES; repo++) {
      for (let version = 0; version <= newest; version++) {
        if (stem(repo, version) < after.slice(0, 7)) continue;
        for (const name of NAMES[kind](repo, version)) if (name > after && !deleted.has(kind + name)) yield name;
      }
    }
  }

  class Store extends MemoryStore {
    find(key) {
      if (!key.startsWith('manifests/')) return super.find(key);
      return deleted.has(key) ? undefined : untimed(() => ({ bytes: record(readManifestObject(key.slice(10))) }));
    }

    *keys(prefix, after) {
      if (!NAMES[prefix]) yield* untimed(() => super.keys(prefix, after));
      else for (const name of namesAfter(prefix, after.slice(prefix.length))) yield prefix + name;
    }

    delete(keys) {
      for (const key of keys) deleted.add(key);
      return super.delete(keys);
    }
  }

  class Table extends MemoryTable {
    /** The index comes last. */
    *keys(after) {
      const isInIndex = after?.pk.startsWith('unit#');
      if (!isInIndex) yield* super.keys(after);
      for (const id of namesAfter('unit#', isInIndex ? after.sk : '')) yield { pk: `unit#${id.slice(0, 8)}`, sk: id };
    }

    async getAll(keys) {
      const units = keys.filter(({ pk }) => pk.startsWith('unit#')).map(({ sk }) => ({ id: sk, type: 'rpm' }));
      return [...units, ...(await super.getAll(keys))];
    }

    deleteAll(keys) {
      for (const { pk, sk } of keys) if (pk.startsWith('unit#')) deleted.add(`unit#${sk}`);
      return super.deleteAll(keys);
    }
  }

  const [store, table] = [new Store(onCall), new Table(onCall)];
  const setItem = ({ pk, sk }, item) => table.partition(pk).set(sk, item);
  const setObject = (key, bytes = Buffer.alloc(0)) => store.objects.set(key, { bytes, modified: new Date(Date.now()) });
  const versionOf = (repo, number) => ({ number, manifest: number > 0 ? manifestOf(repo, number) : undefined });

  function publish(site, repo, version, time) {
    const files = ['repodata/repomd.xml', ...REPODATA.map((type) => `repodata/v${version}-${type}.gz`)];
    const { manifest } = versionOf(repo, version);
    const publication = { version, manifest, published: isoTime(time), timestamp: time, files, cacheKeys: [] };
    setObject(`publications/${site}/v${version}`, record(publication));
    for (const path of files) setObject(`sites/${site}/${path}`);
    return `v${version}`;
  }

  /** Every second repository retains `days` versions, so one expires each day. */
  function setHead(repo, number, time) {
    const [id, uid] = [`repo${pad(repo, 2)}`, `uid${pad(repo, 7)}`];
    const retainVersions = repo % 2 === 1 ? days : undefined;
    const before = table.partition('repository').get(id);
    const publication = { id: publish(uid, repo, number, time) };
    setItem(
      { pk: 'repository', sk: id },
      { ...before, id, uid, retainVersions, head: { ...versionOf(repo, number), tally: sumTallies([]) }, publication },
    );
    setItem(versionKey(uid, number - 1), versionOf(repo, number - 1));
    if (repo >= MIRRORS) return;
    const runs = { firstRun: isoTime(time), nextRun: isoTime(time + DAY), countedTaskId: derivedTaskId(time, id) };
    const schedule = { id, repoId: id, action: 'sync', interval: 'P1D', enabled: true, consecutiveFailures: 0 };
    setItem({ pk: 'schedule', sk: `${id}/${id}` }, { ...schedule, ...runs, totalRuns: number });
  }

  for (const repo of range(REPOSITORIES)) {
    const uid = `uid${pad(repo, 7)}`;
    for (const number of range(days)) setItem(versionKey(uid, number), versionOf(repo, number));
    for (const back of [3, 2, 1, 0]) setHead(repo, days - back, Date.now() - back * DAY);
    for (const index of range(SNAPSHOTS_EACH)) {
      const [name, number] = [`month${pad(index, 2)}`, Math.ceil(((index + 1) * days) / SNAPSHOTS_EACH)];
      const site = `${uid}-s${pad(index, 8)}`;
      const publication = publish(site, repo, number, Date.now());
      setItem(
        { pk: `snapshot#${uid}`, sk: name },
        { name, site, version: versionOf(repo, number), publication, created: name },
      );
    }
  }

  return {
    services: { store, table },
    /** Keys, and `unit#<id>` for index entries. */
    deleted,
    nextDay() {
      newest++;
      for (const repo of range(REPOSITORIES)) setHead(repo, newest, Date.now());
    },
    /** Whether it belongs to a pruned version, or to a publication that was replaced over three days ago. */
    isGarbage(key) {
      const [, repo, version] = /^(?:unit#|blobs\/|packs\/|manifests\/)(\d\d)(\d{5})/.exec(key)?.map(Number) ?? [];
      if (repo !== undefined) return repo % 2 === 1 && version > 0 && version <= newest - days;
      return Number(/^(?:sites|publications)\/uid\d+\/(?:repodata\/)?v(\d+)/.exec(key)?.[1]) < newest - 3;
    },
    orphanCount: () => (REPOSITORIES / 2) * DAILY_PACKAGES * (newest - days),
  };
}
