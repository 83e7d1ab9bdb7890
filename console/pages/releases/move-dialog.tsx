import { useEffect, useState } from 'preact/hooks';
import { command } from '../../command-line';
import { Badge } from '../../components/badge';
import { Dialog } from '../../components/dialog';
import { NO_DIFFERENCE_PARAMS } from '../../components/differences';
import { Checkbox, MessageField, Select } from '../../components/form';
import { Loaded, Warnings } from '../../components/states';
import { TaskForm } from '../../components/task-form';
import { useAccess } from '../../data/access';
import { usePreview } from '../../data/previews';
import { api } from '../../data/session';
import { setParams } from '../../navigation';
import type { Group } from './group';
import { ReleaseDifference, useReleaseDifference } from './release-difference';

/** A dry run's result. */
interface Outlook {
  release: string;
  previous_release?: string;
  unchanged: boolean;
  verdicts: { gate: string; passed: boolean; detail: string }[];
}

interface MoveProps {
  group: Group;
  channel: string;
  /** Absent for a rollback, whose release the server works out. */
  release?: string;
}

const close = (): void => setParams({ promote: '', rollback: '', release: '', ...NO_DIFFERENCE_PARAMS });

function sendMove(
  { group, channel, release }: MoveProps,
  body: { dry_run?: true; message?: string; preview_id?: string },
  force?: true,
) {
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
  const outlook = usePreview<Outlook>([groupId, channel, release], () => sendMove(props, { dry_run: true }));
  const {
    previous_release: from,
    release: to,
    verdicts = [],
    unchanged,
    preview_id: previewId,
  } = outlook.data?.result ?? {};
  const difference = useReleaseDifference(groupId, from, from && from !== to ? to : undefined, previewId);
  // Consent to override is for one preview's objections.
  useEffect(() => setForced(false), [previewId]);
  const isRefused = verdicts.some(({ passed }) => !passed);
  const [message, force] = [text.trim() || undefined, (isRefused && isForced) || undefined];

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
      title={release === undefined ? `Roll back ${channel}` : `Promote ${release} to ${channel}`}
      send={({ preview_id }) => sendMove(props, { message, preview_id }, force)}
      preview={outlook}
      isReady={!difference.isFetching && !unchanged && (!isRefused || isForced)}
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
