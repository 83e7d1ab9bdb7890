import { useState } from 'preact/hooks';
import { command } from '../../command-line';
import { Command, Copyable } from '../../components/command';
import { TextArea } from '../../components/form';
import { RepositoryLink } from '../../components/links';
import { Section } from '../../components/page';
import { Failure } from '../../components/states';
import { useAccess } from '../../data/access';
import { useAction } from '../../data/action';
import { notify } from '../../data/notices';
import { refresh } from '../../data/queries';
import type { Repository } from '../../data/repository';
import { api } from '../../data/session';
import { useParam } from '../../navigation';
import { Explain } from './explain';
import { BuildDialog, PreviewSection } from './preview';
import { parseRules, type Rules, rulesOf, rulesText } from './rules-text';

interface Draft {
  text: string;
  /** The stored rules that it began with. */
  base: string;
}

/** By repository, so that a look at another page does not lose one. */
const drafts = new Map<string, Draft | undefined>();

function sourcesOf({ sources }: Rules): { id: string; taken: string }[] {
  return sources.map((source) => {
    if (typeof source === 'string') return { id: source, taken: 'its newest version' };
    return { id: source.repo, taken: source.snapshot ? `snapshot ${source.snapshot}` : `as of ${source.date}` };
  });
}

export function RulesTab({ repository }: { repository: Repository }) {
  const { mayPublish, mayWrite, reaches } = useAccess();
  const repoId = repository.id;
  const sources = sourcesOf(rulesOf(repository));
  const reachesSources = sources.every(({ id }) => reaches(id));
  const mayEdit = mayWrite && reachesSources;
  const stored = rulesText(repository);
  const [draft, setDraft] = useState(mayEdit ? drafts.get(repoId) : undefined);
  const [previewAsked, setPreviewAsked] = useState<number>();
  const isBuilding = useParam('build') !== '';

  /** A preview is only ever shown beside the rules that it is of. */
  function keep(next: Draft | undefined): void {
    drafts.set(repoId, next);
    setDraft(next);
    setPreviewAsked(undefined);
  }

  const edit = (text: string): void => keep(text === stored ? undefined : { text, base: draft?.base ?? stored });
  const saveLine = command('rpm repo update', { repoId, view: 'rules.yaml' });
  const saving = useAction(async () => {
    if (!draft) return;
    const view = parseRules(draft.text);
    const now = rulesText(await api.get('repositories/:repoId/', { params: { repoId } }));
    if (now !== draft.base) {
      keep({ ...draft, base: now });
      throw new Error(`Someone has changed them meanwhile. Saving again replaces theirs, which are:\n\n${now}`);
    }
    const { warnings } = await api.put('repositories/:repoId/', { params: { repoId }, body: { delta: { view } } });
    notify({ text: `Saved the rules of ${repoId}. They apply from its next build.`, warnings, command: saveLine });
    await refresh();
    keep(undefined);
  });

  return (
    <>
      <div class="columns">
        <Section title="Rules">
          {mayEdit ? (
            <TextArea label="As YAML" least={8} value={draft?.text ?? stored} onValue={edit} />
          ) : (
            <Copyable label="As YAML" text={stored} />
          )}
          {saving.error && draft && <Failure what="The rules were not saved" error={saving.error} />}
          <div class="row">
            {mayPublish && (
              <button type="button" onClick={() => setPreviewAsked(Date.now())}>
                {draft ? 'Preview the change' : 'Preview the next build'}
              </button>
            )}
            {draft && (
              <>
                <button type="button" class="primary" aria-disabled={saving.isPending} onClick={saving.run}>
                  Save the rules
                </button>
                <button type="button" onClick={() => keep(undefined)}>
                  Discard
                </button>
              </>
            )}
          </div>
          {draft && <Command label="With the rules in rules.yaml, this saves them" text={saveLine} />}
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
      {previewAsked && <PreviewSection repoId={repoId} asked={previewAsked} rules={draft?.text} />}
      {reachesSources && <Explain repository={repository} />}
      {isBuilding && mayPublish && <BuildDialog repoId={repoId} />}
    </>
  );
}
