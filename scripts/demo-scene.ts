import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import type { PithClient } from '../client';
import { DEMO_WEEKS, demoRepository } from './demo-repo';
import { writeTree } from './repo-builder';

const POLL_MILLISECONDS = 50;

/**
 * Gives each page of the console something to show: a mirror with three weeks of versions and releases, a security fix
 * that has reached `test` but not `prod`, a view, an unpublished change and a failed sync. It leaves alone what exists.
 */
export async function stageDemo(pith: PithClient, folder: string): Promise<void> {
  const existing = new Set((await pith.list('repositories/')).map(({ id }) => id));
  const feedIn = (name: string) => ({ feed: `${pathToFileURL(join(folder, name))}/` });

  async function ended(
    started: Promise<{ spawned_tasks: { task_id: string }[] }>,
    expected = 'finished',
  ): Promise<void> {
    const params = { taskId: (await started).spawned_tasks[0]?.task_id ?? '' };
    for (; ; await sleep(POLL_MILLISECONDS)) {
      const { state, action, error } = await pith.get('tasks/:taskId/', { params });
      if (state === expected) return;
      if (state !== 'waiting' && state !== 'running')
        throw new Error(`The demo's ${action} ended as ${state}: ${error?.description}`);
    }
  }
  const sync = (repoId: string, expected?: string) =>
    ended(pith.post('repositories/:repoId/actions/sync/', { params: { repoId } }), expected);
  const move = (channel: string, release: string) =>
    ended(
      pith.post('repo_groups/:groupId/channels/:channel/actions/set/', {
        params: { groupId: 'demo', channel },
        body: { release },
      }),
    );
  const named = (id: string, name: string) => ({
    id,
    display_name: name,
    distributors: [{ distributor_config: { relative_url: id } }],
  });

  if (!existing.has('demo'))
    await pith.post('repositories/', { body: { ...named('demo', 'A mirror'), importer_config: feedIn('feed') } });

  if (!(await pith.list('repo_groups/')).some(({ id }) => id === 'demo')) {
    const params = { groupId: 'demo' };
    await pith.post('repo_groups/', { body: { id: 'demo', repo_ids: ['demo'] } });
    for (const [channel, after] of [
      ['test', undefined],
      ['prod', 'test'],
    ] as const)
      await pith.put('repo_groups/:groupId/channels/:channel/', {
        params: { ...params, channel },
        body: { require_closure: true, after },
      });
    await pith.post('repositories/:repoId/importers/:pluginId/schedules/sync/', {
      params: { repoId: 'demo', pluginId: 'yum_importer' },
      body: { schedule: '0 3 * * *' },
    });
    for (let week = 1; week <= DEMO_WEEKS; week++) {
      const name = `week-${week}`;
      writeTree(await demoRepository(week), join(folder, 'feed'));
      await sync('demo');
      await ended(
        pith.post('repo_groups/:groupId/releases/', { params, body: { name, message: `The patches of week ${week}` } }),
      );
      await move('test', name);
      if (week < DEMO_WEEKS) await move('prod', name);
    }
  }
  // A first start may have been stopped half-way.
  writeTree(await demoRepository(DEMO_WEEKS), join(folder, 'feed'));
  await sync('demo');

  if (!existing.has('demo-security')) {
    const view = { sources: ['demo'], errata: { types: ['security' as const] }, dependencies: true, follow: true };
    await pith.post('repositories/', { body: { ...named('demo-security', 'Only security fixes'), view } });
    await sync('demo-security');
  }
  if (!existing.has('demo-own')) {
    await pith.post('repositories/', { body: named('demo-own', 'For your own packages') });
    const criteria = { type_ids: ['rpm'], filters: { unit: { name: 'goodbye-pith' } } };
    await ended(
      pith.post('repositories/:repoId/actions/associate/', {
        params: { repoId: 'demo-own' },
        body: { source_repo_id: 'demo', criteria, message: 'Something to begin with' },
      }),
    );
  }
  if (!existing.has('demo-broken')) {
    await pith.post('repositories/', {
      body: { ...named('demo-broken', 'Its feed has gone'), importer_config: feedIn('gone') },
    });
    await sync('demo-broken', 'error');
  }
}
