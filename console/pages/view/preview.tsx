import { command } from '../../command-line';
import { Command } from '../../components/command';
import { Dialog } from '../../components/dialog';
import { Section } from '../../components/page';
import { Loaded, Warnings } from '../../components/states';
import { TaskForm } from '../../components/task-form';
import { TaskLists } from '../../components/task-lists';
import { usePreview } from '../../data/previews';
import { syncOf } from '../../data/repository';
import { api } from '../../data/session';
import { formatCount } from '../../format';
import { setParams } from '../../navigation';
import { parseRules } from './rules-text';

type Counts = Partial<Record<`${'added' | 'updated' | 'removed'}_count`, number>>;

/** `rules` are tried in place of the stored ones. */
const useBuildPreview = (repoId: string, occasion: unknown, rules?: string) =>
  usePreview<Counts>([repoId, 'build', occasion], () =>
    api.post('repositories/:repoId/actions/sync/', {
      params: { repoId },
      body: { dry_run: true, view: rules === undefined ? undefined : parseRules(rules) },
    }),
  );

function summaryOf({ added_count: added = 0, updated_count: updated = 0, removed_count: removed = 0 }: Counts): string {
  if (added + updated + removed === 0) return 'A build would change nothing.';
  return `A build would add ${formatCount(added + updated)} and remove ${formatCount(removed + updated)}.`;
}

const Changes = ({ preview }: { preview: ReturnType<typeof useBuildPreview> }) => (
  <Loaded query={preview} what="the preview">
    {({ task, result, warnings }) => (
      <>
        <b role="status">{summaryOf(result)}</b>
        <Warnings list={warnings} />
        <TaskLists task={task} />
      </>
    )}
  </Loaded>
);

/** `asked` is when the user asked for it. */
export const PreviewSection = ({ repoId, asked, rules }: { repoId: string; asked: number; rules?: string }) => (
  <Section title="Preview">
    <Changes preview={useBuildPreview(repoId, asked, rules)} />
    <Command text={command('rpm repo sync run', { repoId, dryRun: true, view: rules !== undefined && 'rules.yaml' })} />
  </Section>
);

export function BuildDialog({ repoId }: { repoId: string }) {
  const close = (): void => setParams({ build: '' });
  const preview = useBuildPreview(repoId, 'dialog');
  return (
    <Dialog title={`Build ${repoId}`} wide onClose={close}>
      <TaskForm
        title={`Build ${repoId}`}
        submit="Build"
        {...syncOf(repoId)}
        preview={preview}
        done={{ label: 'Done', onClick: close }}
      >
        <Changes preview={preview} />
      </TaskForm>
    </Dialog>
  );
}
