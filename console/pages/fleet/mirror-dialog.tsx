import { useState } from 'preact/hooks';
import { useLocation } from 'wouter-preact';
import { command } from '../../command-line';
import { Dialog } from '../../components/dialog';
import { Field, Select } from '../../components/form';
import { Warnings } from '../../components/states';
import { TaskForm } from '../../components/task-form';
import { syncOf } from '../../data/repository';
import { api } from '../../data/session';
import { repositoryPath } from '../../navigation';
import { DOWNLOAD_POLICIES, type DownloadPolicy } from '../repository/setting-fields';

export function MirrorDialog({ onClose }: { onClose(): void }) {
  const [, navigate] = useLocation();
  const [[givenId, setId], [givenFeed, setFeed]] = [useState(''), useState('')];
  const [policy, setPolicy] = useState<DownloadPolicy>('immediate');
  // After a failed sync the repository exists, so another try mends its feed.
  const [exists, setExists] = useState(false);
  const [warnings, setWarnings] = useState<string[]>([]);
  const [repoId, feed] = [givenId.trim(), givenFeed.trim()];

  async function mirror() {
    const config = { feed, download_policy: policy };
    const distributors = [{ distributor_config: { relative_url: repoId } }];
    const saved = await (exists
      ? api.put('repositories/:repoId/', { params: { repoId }, body: { importer_config: config } })
      : api.post('repositories/', { body: { id: repoId, importer_config: config, distributors } }));
    setExists(true);
    setWarnings(saved.warnings);
    return syncOf(repoId).send();
  }

  const id = repoId || 'ID';
  const flags = { repoId: id, relativeUrl: !exists && id, feed: feed || 'URL', downloadPolicy: policy };
  return (
    <Dialog title="Mirror a feed" onClose={onClose}>
      <Warnings list={warnings} />
      <TaskForm
        title={`Mirror ${repoId}`}
        submit="Mirror"
        command={`${command(`rpm repo ${exists ? 'update' : 'create'}`, flags)} &&\n${syncOf(id).command}`}
        send={mirror}
        done={{ label: `Open ${repoId}`, onClick: () => navigate(repositoryPath(repoId)) }}
      >
        <Field
          label="Feed URL"
          hint="The folder that holds repodata/, or a mirror list or metalink."
          placeholder="https://"
          required
          autofocus
          value={givenFeed}
          onValue={setFeed}
        />
        <Field
          label="Repository id"
          hint='Letters, digits, ".", "_" and "-". It is served under this name.'
          required
          disabled={exists}
          value={givenId}
          onValue={setId}
        />
        <Select
          label="Download packages"
          choices={DOWNLOAD_POLICIES}
          value={policy}
          onValue={(value) => setPolicy(value as DownloadPolicy)}
        />
      </TaskForm>
    </Dialog>
  );
}
