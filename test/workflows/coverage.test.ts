import { coverageShape, coverageView } from '../../shared/api/coverage-view';
import { parseNameGlob } from '../../shared/formats/rpm/name-glob';
import { findAcross } from '../../shared/model/search/find';
import { taskId } from '../../shared/model/tasks/ids';
import { erratumDraft } from '../../shared/model/units/types/erratum';
import { moduleDraft } from '../../shared/model/units/types/module';
import { packageDraft } from '../../shared/model/units/types/package';
import { indexUnits } from '../../shared/model/units/unit-index';
import { UnitWriter } from '../../shared/model/units/unit-writer';
import { editManifest } from '../../shared/model/versions/edit-manifest';
import { readManifest } from '../../shared/model/versions/manifest';
import { findCoverage } from '../../shared/workflows/coverage/coverage';
import { distributionOf } from '../../shared/workflows/coverage/lines';
import { placesOf } from '../../shared/workflows/coverage/places';
import { dice } from '../differential/generate-repository';
import { build, erratum } from '../support/fixes';
import { MemoryStore, MemoryTable } from '../support/memory-services';
import { moduleYaml, sha256 } from '../support/mirrors';

const CVE = 'CVE-2026-0001';
let reads = 0;
const services = { store: new MemoryStore((kind) => (reads += Number(kind === 'S3 reads'))), table: new MemoryTable() };

function rpm(label, built = '2026-02-01') {
  const { epoch = '0', ...rest } = build(label);
  const blob = sha256(label);
  return packageDraft(
    { ...rest, epoch, buildTime: Date.parse(built) / 1000 },
    { blob, checksum: { type: 'sha256', value: blob } },
  );
}

function fix(id, labels, { stream = undefined, ...more } = {}) {
  const module = stream && { name: 'm', stream, version: '1', context: 'c0ffee42', arch: 'noarch' };
  return erratumDraft(erratum(id, labels, { cve: CVE, module, ...more }), id);
}

/** A build of the module `m`, with its packages. */
function stream(name, labels, requires = undefined) {
  const needs = requires ? `  dependencies:\n  - requires: {${requires}}\n` : '';
  return [moduleDraft(moduleYaml('m', name, labels).replace('  artifacts:', `${needs}  artifacts:`), 'm'), ...labels];
}

/** A published repository. Each item of `content` is a draft, or a package's label. */
async function repository(id, content) {
  const writer = new UnitWriter(services.store, taskId());
  const put = [];
  for (const item of content.flat()) put.push(await writer.add(typeof item === 'string' ? rpm(item) : item));
  await writer.flush();
  await indexUnits(services.table, put);
  const { manifest } = await editManifest(services.store, taskId(), {}, { put, remove: [] });
  const publication = { version: 1, manifest, fingerprint: 'whole' };
  return { id, uid: id, head: { number: 1, manifest }, publication, publishing: {} };
}

async function ask(term, repositories, deadline = Infinity) {
  return coverageShape.parse(coverageView(await findCoverage(services, placesOf(repositories, []), term, deadline)));
}

function statusOf({ places, undecided }, id) {
  const isIt = ({ repo_id }) => repo_id === id;
  return undecided.some(isIt) ? 'undecided' : (places.find(isIt)?.status ?? 'absent');
}

const EL8 = fix('SA-8', ['a-0:1-5.el8.x86_64']);
const EL9 = fix('SA-9', ['a-0:3-5.el9.x86_64']);
const BRANCH = fix('SA-1', ['a-0:1-5.el8_6.x86_64'], { issued: '2026-01-01 00:00:00' });
const MAIN_LINE = fix('SA-1', ['a-0:1-5.el8.x86_64'], { issued: '2026-01-01 00:00:00' });
const edition = (status, updated, label = 'a-1-5.x86_64') =>
  fix('SA-1', [label], { status, updated: `${updated} 00:00:00` });
const RETRACTED = edition('retracted', '2026-02-01');
const node = (version, hash = 'aa') => `a-0:${version}-1.module+el8.4.0+${hash}.x86_64`;
const NODE_18 = fix('SA-18', [node('18.2')], { stream: '18' });
const BARE_EPOCH = fix('SA-1', ['a-0:1-5.x86_64']);
const forPerl = (perl, version) => stream('1', [node(version, perl)], `perl: ["${perl}"]`);
const BOTH_PERLS = fix('SA-1', [node('1.2', '26'), node('1.2', '30')], { stream: '1' });

// What the place holds, what another one holds, the status, and optionally the term and a warning.
test.each([
  ['only the newest build counts', ['a-1-4.el8.x86_64', 'a-1-10.el8.x86_64'], [EL8], 'fixed'],
  ['listing the erratum is not enough', ['a-1-4.el8.x86_64', EL8], [], 'unfixed'],
  ['an erratum without its packages', [EL8], [], 'absent', CVE, /no package that it is for.*: here$/],
  ['el9 is compared with el9', ['a-3-4.el9.x86_64'], [EL8, EL9], 'unfixed'],
  ['el8 is compared with el8', ['a-1-5.el8_6.x86_64'], [EL8, EL9], 'fixed'],
  ['el9 with only the fix of el8', ['a-3-4.el9.x86_64'], [EL8], 'undecided', 'sa-8', /cannot be told.*: here$/],
  ['a fixed el9 does not hide an el8', ['a-1-4.el8.x86_64', 'a-3-5.el9.x86_64'], [EL9], 'undecided'],
  ['a later minor release that lists the fix', ['a-1-9.el8_8.x86_64', BRANCH], [], 'fixed'],
  ['a copy of its build', ['a-1-9.el8_8.x86_64'], ['a-1-9.el8_8.x86_64', BRANCH], 'fixed'],
  ['the fix of another branch', ['a-1-9.el8_8.x86_64'], ['a-1-5.el8_6.x86_64', BRANCH], 'undecided'],
  ["a later minor release's first build", ['a-1-9.el8.x86_64'], [BRANCH], 'undecided'],
  ['a later build of the same branch', ['a-1-6.el8_6.x86_64'], [BRANCH], 'fixed'],
  ['a later minor release, built before', [rpm('a-1-9.el8_8.x86_64', '2025-12-01'), BRANCH], [], 'undecided'],
  [
    "a branch's build from before the main line's fix",
    [rpm('a-1-5.el8_2.1.x86_64', '2025-12-01')],
    [MAIN_LINE],
    'undecided',
  ],
  ["a branch's build from after it", ['a-1-5.el8_2.1.x86_64'], [MAIN_LINE], 'fixed'],
  ['a left-over of Fedora', ['a-1-1.fc38.x86_64', 'a-1-2.fc39.x86_64'], [fix('F', ['a-1-2.fc39.x86_64'])], 'fixed'],
  ['its own erratum names the next release', ['a-1-1.fc38.x86_64', fix('F', ['a-1-2.fc39.x86_64'])], [], 'unfixed'],
  ['an older build with no tag', ['a-1-4.x86_64'], [EL8], 'unfixed'],
  ['a newer build with no tag', ['a-2-1.x86_64'], [EL8], 'undecided'],
  [
    'a second fix',
    ['a-1-5.el8.x86_64', EL8],
    [fix('SA-2', ['a-1-6.el8.x86_64'])],
    'unfixed',
    CVE,
    /has SA-8, lacks SA-2/,
  ],
  [
    'the first of two fixes',
    ['a-1-5.el8.x86_64', EL8],
    [fix('SA-2', ['a-1-6.el8.x86_64'])],
    'fixed',
    'SA-8',
    /same CVEs.*SA-2$/,
  ],
  ["another architecture's second fix", ['a-1-5.el8.x86_64', EL8], [fix('SA-2', ['a-1-6.el8.aarch64'])], 'undecided'],
  ['an old 32-bit build', ['a-1-5.el8.x86_64', 'a-1-4.el8.i686'], [EL8], 'unfixed'],
  ['another architecture', ['a-1-4.el8.aarch64'], [EL8], 'undecided'],
  ['an old noarch build', ['a-1-4.el8.noarch'], [EL8], 'unfixed'],
  ['a package that became noarch', ['a-1-4.el8.x86_64', 'a-1-6.el8.noarch'], [EL8], 'fixed'],
  ['a new source does not fix a binary', ['a-1-4.el8.x86_64', 'a-1-6.el8.src'], [EL8], 'unfixed'],
  ['a source that is not named', ['a-1-4.el8.src'], [EL8], 'absent'],
  ['a source that is named', ['a-1-4.el8.src'], [fix('SA-1', ['a-1-5.el8.src'])], 'unfixed'],
  ['a higher version of a lower epoch', ['a-9-1.x86_64'], [fix('SA-1', ['a-1:1-1.x86_64'])], 'unfixed'],
  ['a lower version of a higher epoch', ['a-1:0.1-1.x86_64'], [BARE_EPOCH, 'a-1-5.x86_64'], 'fixed'],
  ['an epoch that another place tells', ['a-2:1-4.x86_64'], [BARE_EPOCH, 'a-2:1-5.x86_64'], 'unfixed'],
  ['an epoch of 0 beside others', ['a-1:0.1-1.x86_64'], [fix('SA-1', ['a-0:1-5.x86_64', 'b-4:1-5.x86_64'])], 'fixed'],
  ['an epoch that nothing tells', ['a-2:1-4.x86_64'], [BARE_EPOCH], 'unfixed', CVE, /assumed: a-2:1-5/],
  [
    'a retracted erratum',
    ['a-1-5.x86_64', fix('SA-1', ['a-1-5.x86_64'], { status: 'retracted' })],
    [],
    'absent',
    CVE,
    /retracted/,
  ],
  [
    'a copy from before its retraction',
    ['a-1-5.x86_64', edition('stable', '2026-01-01')],
    [RETRACTED],
    'absent',
    CVE,
    /retracted/,
  ],
  ['a retraction with no new date', ['a-1-5.x86_64', edition('stable', '2026-02-01')], [RETRACTED], 'absent'],
  ['a retraction that was undone', ['a-1-5.x86_64', edition('stable', '2026-03-01')], [RETRACTED], 'fixed'],
  [
    'the retraction of another part',
    ['b-1-5.x86_64', edition('stable', '2026-01-01', 'b-1-5.x86_64')],
    [RETRACTED],
    'fixed',
  ],
  ['an erratum with no package', [fix('SA-1', [])], [], 'absent', CVE, /name no package/],
  [
    'a newer stream hides no older one',
    [stream('18', [node('18.1')]), stream('20', [node('20.1')])],
    [NODE_18],
    'unfixed',
  ],
  [
    'a CVE may be in another stream',
    [stream('18', [node('18.2')]), stream('10', [node('10.1')])],
    [NODE_18],
    'undecided',
  ],
  [
    'an erratum is only for its stream',
    [stream('18', [node('18.2')]), stream('10', [node('10.1')])],
    [NODE_18],
    'fixed',
    'SA-18',
  ],
  ['a stream hides no ordinary build', [stream('18', [node('18.2')]), 'a-1-4.el8.x86_64'], [NODE_18, EL8], 'unfixed'],
  [
    'an erratum that omits its module',
    [stream('18', [node('18.1')])],
    [fix('SA-1', [node('18.2')]), stream('18', [node('18.2')])],
    'unfixed',
  ],
  [
    'a fix that no document of its place lists',
    [stream('18', [node('18.1')]), node('18.2')],
    [NODE_18, stream('18', [node('18.2')])],
    'unfixed',
  ],
  ['modular builds with no documents', [node('18.1'), node('20.1')], [NODE_18], 'unfixed'],
  ['a newer one with no document', [node('20.1')], [NODE_18], 'undecided'],
  [
    'one context of two has the fix',
    [forPerl('26', '1.1'), forPerl('30', '1.2')],
    [BOTH_PERLS, forPerl('26', '1.2')],
    'unfixed',
  ],
  ['each context has its fix', [forPerl('26', '1.2'), forPerl('30', '1.2')], [BOTH_PERLS], 'fixed'],
  ['a glob of errata', ['a-1-4.el8.x86_64'], [EL8, EL9], 'unfixed', 'sa-[!9]'],
  ['a glob of CVEs', ['a-3-4.el9.x86_64'], [EL8, EL9], 'unfixed', 'cve-2026-*'],
])('%s', async (_, held, elsewhere, status, term = CVE.toLowerCase(), warning = undefined) => {
  const reply = await ask(term, [await repository('here', held), await repository('other', elsewhere)]);
  expect(statusOf(reply, 'here')).toBe(status);
  if (warning) expect(reply.warnings).toContainEqual(expect.stringMatching(warning));
});

test("a build that lacks its own fix is not said to have another branch's", async () => {
  const repositories = [
    await repository('branch', ['a-1-5.el8_6.x86_64', BRANCH]),
    await repository('main', ['a-1-8.el8_8.x86_64', fix('SA-2', ['a-0:1-8.el8_8.x86_64'])]),
    await repository('old', ['a-1-7.el8_8.x86_64']),
  ];
  const reply = await ask(CVE, repositories);
  expect(statusOf(reply, 'old')).toBe('unfixed');
  expect(reply.warnings).toEqual([expect.stringMatching(/: branch \(has SA-1, lacks SA-2\)$/)]);
});

test.each([
  ['7.el8_6.1', 'el8'],
  ['1.module+el8.4.0+123+fc12ab34', 'el8'],
  ['2.module_f38+1+aa', 'fc38'],
  ['0.1.20240101.fc12ab3.el9', 'el9'],
  ['1.amzn2023.0.2', 'amzn2023'],
  ['150400.3.1', '150400'],
  ['0.rc1.f12', ''],
])('the release %s is for "%s"', (release, tag) => expect(distributionOf(release)).toBe(tag));

/** A line's builds in their order, which alone says whether one is vulnerable. Lines' versions interleave. */
function generateLine(roll, name, distribution, streamName) {
  let [epoch, version] = [roll.below(2), roll.below(8)];
  const labels = roll.upTo(4, 2).map(() => {
    [epoch, version] = roll.chance(15) ? [epoch + 1, 0] : [epoch, version + 1 + roll.below(4)];
    const release = streamName ? `1.module+${distribution}+${streamName}` : `1.${distribution}`;
    return `${name}-${epoch}:${version}-${release}.${roll.chance(15) ? 'noarch' : 'x86_64'}`;
  });
  const fixedAt = roll.chance(85) ? roll.some([...labels.keys()].slice(1), 2) : [];
  const units = (indexes) => indexes.flatMap((at) => (streamName ? stream(streamName, [labels[at]]) : labels[at]));
  const errata = fixedAt.map((at) => fix(`SA-${labels[at]}`, [labels[at]], { stream: streamName }));
  return { name, labels, fixedAt, units, source: [...errata, ...units(fixedAt)] };
}

test('on generated lines, the status follows from which builds are vulnerable', async () => {
  const seen = { fixed: 0, unfixed: 0, undecided: 0, absent: 0 };
  for (let seed = 1; seed <= Number(process.env.PITH_COVERAGE_RUNS ?? 10); seed++) {
    const roll = dice(seed);
    const lines = ['a', 'b'].flatMap((name) =>
      ['el8', 'el9'].flatMap((tag) => [undefined, 's', 't'].map((one) => generateLine(roll, name, tag, one))),
    );
    const repositories = [
      await repository(
        'source',
        lines.flatMap(({ source }) => source),
      ),
    ];
    const isNamed = ({ name }) => lines.some((line) => line.name === name && line.fixedAt.length > 0);
    const expected = {};
    for (const number of roll.upTo(10, 10)) {
      const held = roll.some(lines, 3).map((line) => ({ line, indexes: roll.some([...line.labels.keys()], 3) }));
      repositories.push(
        await repository(
          `r${number}`,
          held.flatMap(({ line, indexes }) => line.units(indexes)),
        ),
      );
      const truths = held
        .filter(({ line }) => isNamed(line))
        .map(({ line: { fixedAt }, indexes }) =>
          fixedAt.length === 0 ? 'undecided' : Math.max(...indexes) < Math.max(...fixedAt) ? 'unfixed' : 'fixed',
        );
      expected[`r${number}`] = ['unfixed', 'undecided', 'fixed'].find((one) => truths.includes(one)) ?? 'absent';
      seen[expected[`r${number}`]]++;
    }
    const reply = await ask(CVE, repositories);
    const given = Object.fromEntries(Object.keys(expected).map((id) => [id, statusOf(reply, id)]));
    expect({ seed, ...given }).toEqual({ seed, ...expected });
  }
  expect(Math.min(seen.fixed, seen.unfixed, seen.undecided)).toBeGreaterThan(5);
});

test('a withdrawn publication is not served, and an interrupted one is not called fixed', async () => {
  const [old, mended] = [await repository('r', ['a-1-4.el8.x86_64']), await repository('r', ['a-1-5.el8.x86_64', EL8])];
  const rolledBack = { ...mended, head: { ...old.head, number: 2 } };
  const withdrawn = await ask('a', [{ ...rolledBack, publishing: { withdrawn: true } }]);
  expect(withdrawn.places).toMatchObject([{ version: 2, published: false }]);
  expect(await ask(CVE, [{ ...rolledBack, publication: { ...mended.publication, fingerprint: '' } }])).toMatchObject({
    places: [{ version: 2, status: 'unfixed' }],
    undecided: [{ version: 1, published: true }],
    warnings: [expect.stringContaining('interrupted')],
  });
});

describe('globs', () => {
  const NAMES = ['gcc', 'gcc-c++', 'GConf2', 'Zlib', 'zsh', 'odd[1]', 'odd1'];
  const MANY = Array.from({ length: 3000 }, (_, index) => `${'aAmMzZ'[index % 6]}${index}-1-1.noarch`);
  const found = async (term, repositories) =>
    (await findAcross(services, repositories, term, Infinity)).map(({ unit }) => unit.name);

  test.each([
    ['gc*', ['GConf2', 'gcc', 'gcc-c++']],
    ['*C++', ['gcc-c++']],
    ['Z??', ['zsh']],
    ['[!g-o]*', ['Zlib', 'zsh', 'SA/1']],
    ['odd[1]', ['odd[1]']],
    ['odd[0-9]', ['odd1']],
    ['[z-a]', []],
  ])('%s', async (glob, names) => {
    const repo = await repository('r', [...NAMES.map((name) => `${name}-1-1.noarch`), fix('SA/1', [])]);
    expect(await found(glob, [repo])).toEqual(names);
  });

  test('a range is skipped exactly if no spelling of the beginning lies in it', () => {
    const words = ['A', 'B', 'a', 'b', '_'].flatMap((one, _, all) => [one, ...all.map((two) => one + two)]).sort();
    const glob = parseNameGlob('aB*');
    for (const [start, first] of words.entries()) {
      const ranges = words.slice(start).map((_, length) => words.slice(start, start + length + 1));
      expect(ranges.map((range) => glob.canMatchBetween(first, range.at(-1)))).toEqual(
        ranges.map((range) => range.some(glob.matches)),
      );
    }
  });

  test('what repositories share is read once, and only where the beginning can be', async () => {
    const large = await repository('large', MANY);
    const { segments } = await readManifest(services.store, large.head.manifest);
    const before = reads;
    expect(await found('z299?', Array(50).fill(large))).toHaveLength(50 * 4);
    // The manifest, and at most a segment for each letter case.
    expect(reads - before).toBeLessThanOrEqual(3);
    expect(segments.length).toBeGreaterThan(3);
  });

  test('too much is refused, or cut to what a reply holds', async () => {
    const large = await repository('large', MANY);
    await expect(found('*', Array(17).fill(large))).rejects.toThrow('more than 50000 matches');
    await expect(found('*a*a*a*a*a*', [large])).rejects.toThrow('at most 5 stars');
    await expect(ask('*', [large], 0)).rejects.toThrow('Give a narrower term');
    const reply = await ask('*', Array(6000).fill(large));
    expect(JSON.stringify(reply).length).toBeLessThan(2_500_000);
    expect(reply.places[0]).toMatchObject({ unit_count: 3000, units: { length: 3 } });
    expect(reply.warnings).toEqual([
      expect.stringMatching(/^Only \d+ of 6000 places/),
      expect.stringMatching(/most 3 /),
    ]);
  });
});
