import { useState } from 'preact/hooks';
import { command } from '../../command-line';
import { Command } from '../../components/command';
import { Dialog } from '../../components/dialog';
import { NO_DIFFERENCE_PARAMS } from '../../components/differences';
import { Field, MessageField, Select } from '../../components/form';
import { TaskForm } from '../../components/task-form';
import { api } from '../../data/session';
import { setParams, useParam } from '../../navigation';
import type { Group } from './group';
import { ReleaseDifference, useReleaseDifference } from './release-difference';

export function CreateDialog({ groupId }: { groupId: string }) {
  const [[given, setName], [text, setText]] = [useState(''), useState('')];
  const [name, message] = [given.trim(), text.trim() || undefined];
  const close = (): void => setParams({ create: '' });
  return (
    <Dialog title={`New release of ${groupId}`} onClose={close}>
      <TaskForm
        title={`Release ${name} of ${groupId}`}
        submit="Create the release"
        command={command('repo group release create', { groupId, name: name || 'NAME', message })}
        send={() => api.post('repo_groups/:groupId/releases/', { params: { groupId }, body: { name, message } })}
        done={{ label: 'Done', onClick: close }}
      >
        <p>A release freezes what each member has published now. No channel moves.</p>
        <Field
          label="Name"
          hint='Letters, digits, ".", "_" and "-".'
          required
          autofocus
          value={given}
          onValue={setName}
        />
        <MessageField value={text} onValue={setText} />
      </TaskForm>
    </Dialog>
  );
}

export function CompareDialog({ group: { groupId, releases }, to }: { group: Group; to: string }) {
  const from = useParam('from') || undefined;
  const query = useReleaseDifference(groupId, from, to);
  return (
    <Dialog title={`Changes in ${to}`} wide onClose={() => setParams({ from: '', to: '', ...NO_DIFFERENCE_PARAMS })}>
      <Select
        label="Since"
        choices={[
          ['', 'The release before'],
          ...releases.filter(({ name }) => name !== to).map(({ name }) => [name, name] as const),
        ]}
        value={from ?? ''}
        onValue={(value) => setParams({ from: value, ...NO_DIFFERENCE_PARAMS }, true)}
      />
      <ReleaseDifference query={query} />
      <Command text={command('repo group release diff', { groupId, from, to })} />
    </Dialog>
  );
}
