import { useState } from 'preact/hooks';
import { parse, stringify } from 'yaml';
import type { BodyOf } from '../../../client';
import { command } from '../../command-line';
import { Command, Copyable } from '../../components/command';
import { Dialog } from '../../components/dialog';
import { TextArea } from '../../components/form';
import { RepositoryLink } from '../../components/links';
import { Section } from '../../components/page';
import { Failure } from '../../components/states';
import { TaskForm } from '../../components/task-form';
import { useAccess } from '../../data/access';
import { useAction } from '../../data/action';
import { notify } from '../../data/notices';
import { refresh } from '../../data/queries';
import { type Repository, syncOf } from '../../data/repository';
import { api } from '../../data/session';
import { setParams, useParam } from '../../navigation';
import { Explain } from './explain';
import { Preview, type Trial } from './preview';

export type Rules = NonNullable<BodyOf<'POST', 'repositories/:repoId/actions/sync/'>['view']>;

/** Every value stays text, so that a snapshot `1.10` is not taken for a number. The server checks the rest. */
function parseRules(text: string): Rules {
  const rules: unknown = parse(text, { schema: 'failsafe', logLevel: 'error' });
  // The API would take nothing for "this is no longer a view".
  if (typeof rules !== 'object' || rules === null)
    throw new Error('The rules need at least "sources:", with a list of repositories');
  return rules as Rules;
}

function sourcesOf({ sources }: Rules): { id: string; taken: string }[] {
  return sources.map((source) => {
    if (typeof source === 'string') return { id: source, taken: 'its newest version' };
    return { id: source.repo, taken: source.snapshot ? `snapshot ${source.snapshot}` : `as of ${source.date}` };
  });
}

function BuildDialog({ repoId }: { repoId: string }) {
  const close = (): void => setParams({ build: '' });
  const [trial] = useState<Trial>({ repoId, at: Date.now() });
  return (
    <Dialog title={`Build ${repoId}`} wide onClose={close}>
      <TaskForm submit="Build" {...syncOf(repoId)} done={{ label: 'Done', onClick: close }}>
        <Preview trial={trial} />
      </TaskForm>
    </Dialog>
  );
}

export function RulesTab({ repository }: { repository: Repository }) {
  const { mayPublish, mayWrite, reaches } = useAccess();
  const repoId = repository.id;
  const rules = repository.view as unknown as Rules;
  const sources = sourcesOf(rules);
  const reachesSources = sources.every(({ id }) => reaches(id));
  const mayEdit = mayWrite && reachesSources;
  const { sources: first, ...rest } = rules;
  const stored = stringify({ sources: first, ...rest });
  const [draft, setDraft] = useState<string>();
  const [trial, setTrial] = useState<Trial>();
  const edited = draft === stored ? undefined : draft;
  const isBuilding = useParam('build') !== '';

  const saveLine = command('rpm repo update', { repoId, view: 'rules.yaml' });
  const saving = useAction(async () => {
    const view = parseRules(edited ?? stored);
    const { warnings } = await api.put('repositories/:repoId/', { params: { repoId }, body: { delta: { view } } });
    notify({ text: `Saved the rules of ${repoId}. They apply from its next build.`, warnings, command: saveLine });
    await refresh();
    edit(undefined);
  });

  /** A preview is only ever shown beside the rules that it is of. */
  function edit(text: string | undefined): void {
    setDraft(text);
    setTrial(undefined);
  }

  const preview = (): void =>
    setTrial({ repoId, at: Date.now(), rules: edited === undefined ? undefined : () => parseRules(edited) });
  return (
    <>
      <div class="columns">
        <Section title="Rules">
          {mayEdit ? (
            <TextArea label="As YAML" least={8} value={draft ?? stored} onValue={edit} />
          ) : (
            <Copyable label="As YAML" text={stored} />
          )}
          {saving.error && edited !== undefined && <Failure what="The rules were not saved" error={saving.error} />}
          <div class="row">
            {mayPublish && (
              <button type="button" onClick={preview}>
                {edited === undefined ? 'Preview the next build' : 'Preview the change'}
              </button>
            )}
            {edited !== undefined && (
              <>
                <button type="button" class="primary" aria-disabled={saving.isPending} onClick={saving.run}>
                  Save the rules
                </button>
                <button type="button" onClick={() => edit(undefined)}>
                  Discard
                </button>
              </>
            )}
          </div>
          {edited !== undefined && <Command label="With the rules in rules.yaml, this saves them" text={saveLine} />}
        </Section>
        <Section title="Sources">
          <ol class="sources card padded">
            {sources.map(({ id, taken }) => (
              <li key={id + taken}>
                <RepositoryLink id={id} /> <span class="muted">{taken}</span>
              </li>
            ))}
          </ol>
          <small>Of two builds with one name and version, the earlier source wins.</small>
        </Section>
      </div>
      {trial && (
        <Section title="Preview">
          <Preview trial={trial} />
          <Command text={command('rpm repo sync run', { repoId, dryRun: true, view: trial.rules && 'rules.yaml' })} />
        </Section>
      )}
      {reachesSources && <Explain repository={repository} />}
      {isBuilding && mayPublish && <BuildDialog repoId={repoId} />}
    </>
  );
}
