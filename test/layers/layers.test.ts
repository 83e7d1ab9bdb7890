import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { run, scratchDir } from '../support/tools';

const ROOT = resolve(__dirname, '../..');

/** Each file imports one other, or nothing. */
const IMPORTS = {
  'shared/errors.ts': undefined,
  'shared/formats/text/up.ts': '../../model/units/down',
  'shared/model/units/down.ts': '../../errors',
  'shared/model/tasks/one.ts': '../schedules/two',
  'shared/model/schedules/two.ts': '../../errors',
  'shared/model/schedules/back.ts': '../tasks/one',
  'shared/model/unlisted/new.ts': undefined,
  'shared/api/uses-unlisted.ts': '../model/unlisted/new',
  'infra/stack.ts': '../shared/errors',
  'cli/commands/one.ts': '../transfer/two',
  'cli/transfer/two.ts': undefined,
  'cli/transfer/back.ts': '../commands/one',
};

test('the rules refuse an upward import, a cycle between folders and a folder with no layer, also of types alone', async () => {
  const folder = scratchDir();
  cpSync(join(ROOT, '.dependency-cruiser.cjs'), join(folder, '.dependency-cruiser.cjs'));
  for (const [path, imported] of Object.entries(IMPORTS)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(
      join(folder, path),
      `${imported ? `import type { T as U } from '${imported}';` : ''}export type T = 1;`,
    );
  }
  const depcruise = join(ROOT, 'node_modules/.bin/depcruise');
  const { code, stdout } = await run(process.execPath, [depcruise, '--output-type', 'err', 'cli', 'infra', 'shared'], {
    cwd: folder,
  });
  expect(code).not.toBe(0);
  expect([...stdout.matchAll(/error (\S+ \S+)/g)].map(([, finding]) => finding).sort()).toEqual([
    'folder-cycle: cli/commands',
    'folder-cycle: cli/transfer',
    'folder-without-layer: shared/api/uses-unlisted.ts',
    'foreign-import: infra/stack.ts',
    'upward-import: shared/formats/text/up.ts',
    'upward-import: shared/model/tasks/one.ts',
  ]);
});
