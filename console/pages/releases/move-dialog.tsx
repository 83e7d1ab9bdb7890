import { useQuery } from '@tanstack/preact-query';
import { useEffect, useState } from 'preact/hooks';
import { command } from '../../command-line';
import { Badge } from '../../components/badge';
import { Dialog } from '../../components/dialog';
import { NO_DIFFERENCE_PARAMS } from '../../components/differences';
import { Checkbox, MessageField, Select } from '../../components/form';
import { Loaded, Warnings } from '../../components/states';
import { TaskForm } from '../../components/task-form';
import { useAccess } from '../../data/access';
import { READ_ONCE } from '../../data/queries';
import { api } from '../../data/session';
import { resultOf } from '../../data/tasks';
import { setParams } from '../../navigation';
import { type Group, readChannels } from './group';
import { ReleaseDifference, useReleaseDifference } from './release-difference';

/** A dry run's result. */
interface Outlook {
  release: string;
  previous_release?: string;
  unchanged: boolean;
  verdicts: { gate: string; passed: boolean; detail: string }[];
  warnings: string[];
}

interface MoveProps {
  group: Group;
  channel: string;
  /** Absent for a rollback, whose release the server works out. */
  release?: string;
}

const close = (): void => setParams({ promote: '', rollback: '', release: '', ...NO_DIFFERENCE_PARAMS });

function sendMove({ group, channel, release }: MoveProps, body: { dry_run?: true; message?: string }, force?: true) {
  const params = { groupId: group.groupId, channel };
  return release === undefined
    ? api.post('repo_groups/:groupId/channels/:channel/actions/rollback/', { params, body })
    : api.post('repo_groups/:groupId/channels/:channel/actions/set/', { params, body: { ...body, release, force } });
}

function Gates({ verdicts, isRollback }: Pick<Outlook, 'verdicts'> & { isRollback: boolean }) {
  if (verdicts.length === 0)
    return <p class="muted">{isRollback ? 'No gate applies to a rollback.' : 'No gate applies to this move.'}</p>;
  return (
    <ul class="gates" aria-label="Gates">
      {verdicts.map(({ gate, passed, detail }) => (
        <li key={gate + detail}>
          <Badge tone={passed ? 'good' : 'bad'}>{passed ? 'Passes' : 'Refuses'}</Badge>
          <span>
            <b>{gate}</b>: {detail}
          </span>
        </li>
      ))}
    </ul>
  );
}

function MoveForm(props: MoveProps) {
  const { group, channel, release } = props;
  const { groupId } = group;
  const { mayWrite } = useAccess();
  const [[text, setText], [isForced, setForced]] = [useState(''), useState(false)];
  const outlook = useQuery({
    queryKey: ['move-preview', groupId, channel, release],
    async queryFn({ signal }) {
      const { result, warnings } = await resultOf(await sendMove(props, { dry_run: true }), signal);
      return { ...result, warnings } as Outlook;
    },
    ...READ_ONCE,
    gcTime: 0,
  });
  const { previous_release: from, release: to, verdicts = [], unchanged } = outlook.data ?? {};
  const difference = useReleaseDifference(groupId, from, from && from !== to ? to : undefined);
  // Consent to override is for one release's objections.
  useEffect(() => setForced(false), [release]);
  const isRefused = verdicts.some(({ passed }) => !passed);
  const [message, force] = [text.trim() || undefined, (isRefused && isForced) || undefined];

  async function move() {
    // What the user has agreed to is the difference from where the channel was.
    const now = (await readChannels(groupId)).find(({ name }) => name === channel)?.release ?? undefined;
    if (now === from) return sendMove(props, { message }, force);
    setForced(false);
    void outlook.refetch();
    throw new Error(`${channel} has been moved to ${now} meanwhile. Look at the difference again`);
  }

  return (
    <TaskForm
      submit={release === undefined ? 'Roll back' : 'Promote'}
      command={command(`repo group channel ${release === undefined ? 'rollback' : 'set'}`, {
        groupId,
        channel,
        release,
        message,
        force,
      })}
      send={move}
      isReady={
        outlook.isSuccess && !outlook.isFetching && !difference.isFetching && !unchanged && (!isRefused || isForced)
      }
      done={{ label: 'Done', onClick: close }}
    >
      {release !== undefined && (
        <Select
          label="Release"
          choices={group.releases.map(({ name, channels }) => [
            name,
            channels.length > 0 ? `${name} (in ${channels.join(', ')})` : name,
          ])}
          value={release}
          onValue={(value) => setParams({ release: value, ...NO_DIFFERENCE_PARAMS }, true)}
        />
      )}
      <Loaded query={outlook} what="the gates' verdicts">
        {({ warnings }) => (
          <>
            <h3>Gates</h3>
            <Gates verdicts={verdicts} isRollback={release === undefined} />
            <Warnings list={warnings} />
            <h3>
              {from === to
                ? `${channel} is at ${to} already`
                : from
                  ? `From ${from} to ${to}`
                  : `${channel} is at no release yet, so all of ${to} is new to it`}
            </h3>
            {from && from !== to && <ReleaseDifference query={difference} />}
          </>
        )}
      </Loaded>
      <MessageField value={text} onValue={setText} />
      {isRefused &&
        (mayWrite ? (
          <Checkbox
            label="Override the gates"
            hint="The channel's history records it."
            value={isForced}
            onValue={setForced}
          />
        ) : (
          <p class="bad-text">Only an admin can override a gate.</p>
        ))}
    </TaskForm>
  );
}

export const MoveDialog = (props: MoveProps) => (
  <Dialog
    title={props.release === undefined ? `Roll back ${props.channel}` : `Promote to ${props.channel}`}
    wide
    onClose={close}
  >
    <MoveForm {...props} />
  </Dialog>
);
