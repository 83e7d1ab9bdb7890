import { useQuery } from '@tanstack/preact-query';
import { Link } from 'wouter-preact';
import { Badge } from '../../components/badge';
import { OutsideLink, RepositoryLink } from '../../components/links';
import { Callout, Loaded } from '../../components/states';
import { Time } from '../../components/time';
import { useAccess } from '../../data/access';
import { api } from '../../data/session';
import { plural } from '../../format';
import { here } from '../../navigation';
import { type Channel, type Group, nextRelease } from './group';

const MOVES_SHOWN = 5;

function gatesOf({ require_closure: closure, after, soak }: Channel): string[] {
  return [...(closure ? ['closure'] : []), ...(after ? [`after ${after}`] : []), ...(soak ? [`soak ${soak}`] : [])];
}

export function ChannelCard({ group, channel }: { group: Group; channel: Channel }) {
  const { groupId, releases } = group;
  const { name, release, since, url, pending } = channel;
  const { mayPublish } = useAccess();
  const history = useQuery({
    queryKey: ['moves', groupId, name, release, since],
    queryFn: ({ signal }) =>
      api.list('repo_groups/:groupId/channels/:channel/history/', { params: { groupId, channel: name }, signal }),
    placeholderData: (earlier) => earlier,
  });
  const behind = releases.findIndex((one) => one.name === release);
  const next = nextRelease(group, channel);
  // Each rollback undoes one move that was none.
  const depth = history.data?.reduce((sum, { rollback }) => sum + (rollback ? -1 : 1), 0) ?? 0;
  return (
    <section class="channel card padded stack" aria-label={`Channel ${name}`}>
      <div class="spread">
        <h2>{name}</h2>
        {behind >= 0 && (
          <Badge tone={behind === 0 ? 'good' : 'plain'}>
            {behind === 0 ? 'Newest release' : `${plural(behind, 'release')} behind`}
          </Badge>
        )}
      </div>
      <div>
        <div class="release-name">{release ?? 'No release yet'}</div>
        {since && (
          <small>
            moved <Time of={since} />
          </small>
        )}
      </div>
      {pending && <Callout tone="warn">The last move has not reached all clients yet.</Callout>}
      <div class="words">
        <span class="muted">Gates</span>
        {gatesOf(channel).map((gate) => (
          <Badge key={gate}>{gate}</Badge>
        ))}
        {gatesOf(channel).length === 0 && 'none'}
      </div>
      <ul class="members">
        {releases[behind]?.members.map(
          ({ repo_id: id, version, deleted, content_unit_counts: { rpm = 0, srpm = 0 } }) => (
            <li key={id} class="spread">
              {deleted ? <s>{id}</s> : <RepositoryLink id={id} />}
              <span class="muted">{deleted ? 'deleted' : `version ${version} · ${plural(rpm + srpm, 'package')}`}</span>
            </li>
          ),
        )}
      </ul>
      <Loaded query={history} what="the history">
        {(moves) =>
          moves.length > 0 && (
            <details>
              <summary>
                History <span class="count">{moves.length}</span>
              </summary>
              <ul class="moves">
                {moves.slice(0, MOVES_SHOWN).map((move) => (
                  <li key={move.number}>
                    {move.rollback ? 'Back to' : 'To'} <b>{move.release}</b>{' '}
                    {move.overridden.length > 0 && <Badge tone="warn">gates overridden</Badge>}
                    <small>
                      <Time of={move.time} /> by {move.by}
                    </small>
                    {move.message && <q class="prose">{move.message}</q>}
                  </li>
                ))}
              </ul>
              {moves.length > MOVES_SHOWN && <small>The rest: pith repo group channel history</small>}
            </details>
          )
        }
      </Loaded>
      <div class="row foot">
        {mayPublish && next !== undefined && (
          <Link
            class={next === release ? 'button' : 'button primary'}
            aria-label={`Promote to ${name}`}
            href={here({ promote: name, release: next })}
          >
            Promote…
          </Link>
        )}
        {mayPublish && depth > 1 && (
          <Link class="button" aria-label={`Roll back ${name}`} href={here({ rollback: name })}>
            Roll back…
          </Link>
        )}
        {release && <OutsideLink href={`${url}config.repo`}>.repo file</OutsideLink>}
      </div>
    </section>
  );
}
