import { useMemo, useRef, useState } from 'preact/hooks';
import { command } from '../../command-line';
import { kindOf } from '../../components/differences';
import { Checkbox, MessageField } from '../../components/form';
import { Callout } from '../../components/states';
import { type Column, Table } from '../../components/table';
import { TaskForm } from '../../components/task-form';
import type { Guard, Repository } from '../../data/repository';
import { api } from '../../data/session';
import { kindOfFile, Uploads } from '../../data/uploads';
import { formatBytes, plural } from '../../format';

function DropZone({ onFiles }: { onFiles(files: File[]): void }) {
  const [isOver, setOver] = useState(false);
  const track = (over: boolean) => (event: DragEvent) => {
    event.preventDefault();
    setOver(over);
    if (event.type === 'drop' && !(event.currentTarget as Element).closest(':disabled'))
      onFiles([...(event.dataTransfer?.files ?? [])]);
  };
  return (
    <label
      class={isOver ? 'drop over' : 'drop'}
      onDragOver={track(true)}
      onDragLeave={track(false)}
      onDrop={track(false)}
    >
      <b>Drop files here, or choose them</b>
      <span class="muted">
        Packages, source packages, deltas, comps.xml and modules.yaml. Together they make one version.
      </span>
      <input
        type="file"
        multiple
        class="unseen"
        onChange={({ currentTarget: input }) => {
          onFiles([...(input.files ?? [])]);
          input.value = '';
        }}
      />
    </label>
  );
}

const isSameFile = (a: File, b: File): boolean =>
  a.name === b.name && a.size === b.size && a.lastModified === b.lastModified;

/** A command takes one kind of file. */
function commandsFor(repoId: string, files: readonly File[], flags: { message?: string; publish: boolean }): string {
  const kinds = files.length > 0 ? [...new Set(files.map(kindOfFile))] : ['rpm'];
  const namesOf = (kind?: string) =>
    files.length > 0 ? files.filter((file) => kindOfFile(file) === kind).map(({ name }) => name) : 'FILE';
  return kinds
    .map((kind) => command(`rpm repo uploads ${kind}`, { repoId, file: namesOf(kind), ...flags }))
    .join(' &&\n');
}

function UploadForm({ repoId, onDone }: { repoId: string; onDone(): void }) {
  const [files, setFiles] = useState<File[]>([]);
  const [refused, setRefused] = useState<string[]>([]);
  const [[text, setText], [publish, setPublish]] = [useState(''), useState(true)];
  const [sent, setSent] = useState<number>();
  const uploads = useMemo(() => new Uploads(repoId), [repoId]);
  const sending = useRef<AbortController>();
  const message = text.trim() || undefined;
  const total = files.reduce((sum, { size }) => sum + size, 0);

  function add(given: File[]): void {
    const taken = given.filter(kindOfFile);
    setRefused(given.filter((file) => !taken.includes(file)).map(({ name }) => name));
    setFiles([...files.filter((old) => !taken.some((file) => isSameFile(file, old))), ...taken]);
  }

  async function upload({ stop_on_loss, accept_loss }: Guard) {
    sending.current = new AbortController();
    setSent(0);
    const warn = (event: Event): void => event.preventDefault();
    addEventListener('beforeunload', warn);
    try {
      const items = await uploads.send(files, sending.current.signal, (bytes) =>
        setSent((sum) => (sum === undefined ? sum : sum + bytes)),
      );
      return api.post('repositories/:repoId/actions/import_uploads/', {
        params: { repoId },
        body: { items, publish, message, stop_on_loss, accept_loss },
      });
    } catch (error) {
      sending.current.abort();
      void uploads.discard();
      throw error;
    } finally {
      removeEventListener('beforeunload', warn);
      setSent(undefined);
    }
  }

  const columns: Column<File>[] = [
    { header: 'File', kind: 'text', cell: ({ name }) => name },
    { header: 'Kind', cell: (file) => kindOf(kindOfFile(file) ?? '') },
    { header: 'Size', kind: 'number', cell: ({ size }) => formatBytes(size) },
    {
      header: 'Actions',
      kind: 'actions',
      cell: (file) => (
        <button
          type="button"
          aria-label={`Leave out ${file.name}`}
          onClick={() => setFiles(files.filter((other) => other !== file))}
        >
          Leave out
        </button>
      ),
    },
  ];
  return (
    <>
      <TaskForm
        title={`Upload to ${repoId}`}
        submit={files.length > 0 ? `Upload ${plural(files.length, 'file')}` : 'Upload'}
        command={commandsFor(repoId, files, { message, publish })}
        send={upload}
        isReady={files.length > 0}
        onEnd={() => void uploads.discard()}
        done={{ label: 'Upload more', onClick: onDone }}
      >
        <DropZone onFiles={add} />
        {refused.length > 0 && <Callout tone="warn">Left out, as not of these kinds: {refused.join(', ')}</Callout>}
        {files.length > 0 && <Table label="Files" columns={columns} rows={files} keyOf={(_, index) => index} />}
        <MessageField value={text} onValue={setText} />
        <Checkbox label="Publish afterwards" value={publish} onValue={setPublish} />
      </TaskForm>
      {sent !== undefined && (
        <div class="row">
          <span class="progress">
            <progress aria-label="Sending" value={sent} max={total || 1} />
            <small>{`Sent ${formatBytes(sent)} of ${formatBytes(total)}`}</small>
          </span>
          <button
            type="button"
            onClick={() => sending.current?.abort(new Error('The upload was stopped, and nothing has changed'))}
          >
            Stop
          </button>
        </div>
      )}
    </>
  );
}

export function UploadTab({ repository }: { repository: Repository }) {
  const [round, setRound] = useState(0);
  return <UploadForm key={round} repoId={repository.id} onDone={() => setRound(round + 1)} />;
}
