import { originViews } from '../../shared/api/version-origins';
import { taskKey } from '../../shared/model/tasks/records';
import { describeVersionSource, fromVersions, originOfEdit } from '../../shared/model/versions/origin';
import { MemoryTable } from '../support/memory-services';

const units = (...names) => names.map((name) => ({ type: 'rpm', name, id: name }));
const holding = (number, rpm) => ({ number, counts: { rpm } });

test.each([
  ['a replaced unit counts in both', { put: units('new'), remove: units('old') }, 5, [1, 1]],
  ['one that is put again counts in neither', { put: units('held', 'new'), remove: [] }, 6, [1, 0]],
  ['nor does one that is removed and put', { put: units('held'), remove: units('held', 'old', 'old') }, 4, [0, 1]],
])('%s', (_, edit, total, expected) => {
  const { added, removed } = originOfEdit({}, { before: holding(1, 5), after: holding(2, total) }, edit);
  expect([added, removed]).toEqual(expected);
});

test('a long source is cut between characters', () => {
  const versions = { before: holding(0, 0), after: holding(1, 0) };
  const { source } = originOfEdit({}, versions, { put: [], remove: [] }, { text: '🐧'.repeat(5000) });
  expect(source.text).toBe(`${'🐧'.repeat(397)}...`);
});

test.each([
  ['ab', 'ab', '[a] version 7, [b] version 7'],
  ['ab', 'b', '[b] version 7 and another repository'],
  ['ab', '', '2 other repositories'],
  ['abcde', 'abcde', '[a] version 7, [b] version 7, [c] version 7 and 2 other repositories'],
])('the sources %s, to a reader who knows of "%s", are: %s', (ids, known, expected) => {
  const source = fromVersions([...ids].map((id) => ({ repository: { id, uid: id }, version: { number: 7 } })));
  expect(describeVersionSource(source, (uid) => known.includes(uid))).toBe(expected);
});

test('a version that an earlier release made tells only what its task does, even if it copied an origin', async () => {
  const table = new MemoryTable();
  await table.put(taskKey('kept'), { id: 'kept', startedBy: 'chief' });
  const copied = { version: 1, by: 'other', message: 'of version 1', added: 3, removed: 0 };
  const versions = [
    { number: 3, taskId: 'kept' },
    { number: 2, taskId: 'expired', origin: copied },
  ];
  const view = await originViews({ services: { table }, principal: {} }, { uid: 'u' }, versions);
  const unknown = { source: null, added_count: null, removed_count: null, message: null, snapshots: [] };
  expect(versions.map(view)).toEqual([
    { ...unknown, created_by: 'chief' },
    { ...unknown, created_by: null },
  ]);
});
