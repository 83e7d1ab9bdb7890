import { listSome } from '../../shared/collections';
import { importableKeys } from '../../shared/formats/signing/importable-keys';
import { PACKAGE_KEY_FILE } from '../../shared/protocol';
import { followQuietly } from '../declared/follow-quietly';
import { summaryOf } from '../declared/sync-all';
import { CliError, EXIT } from '../errors';
import { followCall } from '../follow-task';
import type { Session } from '../framework/command';
import { ask, mayAsk } from '../guarded';
import { flagsOf, type Place } from '../media/open-source';
import { type CarriedMember, openRelease } from '../media/release-source';
import type { CheckedFile } from '../media/source';
import { formatValue, plural } from '../output/records';
import { SYNC_STAGES } from '../summaries/stages';
import { sendImport } from './import-content';
import { type MemberPlan, planReleaseImport, publishSetting, type ReleaseImportPlan } from './plan-release-import';
import { COMPLETED } from './upload-files';

const MAX_KEY_BYTES = 1 << 20;

async function packageKeyIn(files: CheckedFile[]): Promise<string | undefined> {
  const found = files.find(({ path }) => path === PACKAGE_KEY_FILE);
  return (await found?.file.bytes(MAX_KEY_BYTES, PACKAGE_KEY_FILE))?.toString();
}

/** Which keys its hosts trust is for the site to decide, so a new one is only pointed out. */
async function keyWarnings({ member: { id, exported }, repository }: MemberPlan, files: CheckedFile[]) {
  const carried = repository && (await packageKeyIn(files));
  if (!carried) return [];
  const bare = (text: string): string => text.replace(/\s/g, '');
  const held = bare(importableKeys(String(publishSetting(repository, 'gpgkey') ?? '')));
  if ((carried.match(/-----BEGIN.*?-----END/gs) ?? []).every((key) => held.includes(bare(key)))) return [];
  return [
    `[${id}] lacks the package key in the export's ${exported.path}/${PACKAGE_KEY_FILE}, so hosts may reject this release's packages. A release keeps the key that it was made with: set it with "rpm repo update --gpg-key" first, or delete the release and import it again`,
  ];
}

/** It is served as at the source, so what is private there is not opened here. */
async function createMember({ client, out }: Session, member: CarriedMember, files: CheckedFile[]): Promise<void> {
  const { id, exported, http, https } = member;
  const config = {
    relative_url: exported.path,
    http,
    https,
    private: member.private || undefined,
    gpgkey: await packageKeyIn(files),
  };
  const { warnings } = await client.post('repositories/', {
    body: { id, distributors: [{ distributor_config: config }] },
  });
  out.line(`Created the ${member.private ? 'private ' : ''}repository [${id}].`);
  out.warn(...warnings);
}

async function joinGroup({ client, out }: Session, groupId: string, { group, members }: ReleaseImportPlan) {
  const ids = members.map(({ member }) => member.id);
  if (!group) {
    await client.post('repo_groups/', { body: { id: groupId, repo_ids: ids } });
    return out.line(`Created the group [${groupId}].`);
  }
  if (ids.some((id) => !group.repo_ids.includes(id)))
    await client.post('repo_groups/:groupId/actions/associate/', { params: { groupId }, body: { repo_ids: ids } });
  const others = group.repo_ids.filter((id) => !ids.includes(id)).map((id) => `[${id}]`);
  if (others.length > 0) out.line(`These stay in the group, but are not in the release: ${listSome(others)}`);
}

async function requireExact({ client }: Session, { id, digest }: CarriedMember): Promise<void> {
  const held = await client.get('repositories/:repoId/import/', { params: { repoId: id }, query: { digest: true } });
  if (held.digest === digest) return;
  throw new CliError(
    `[${id}] does not hold exactly what was exported. Its signature rules may have rejected packages, or another task has changed it`,
    EXIT.taskFailed,
  );
}

/** Nothing is published until every member is whole, and the release comes last. Each step may be repeated. */
export async function importRelease(
  session: Session,
  place: Place,
  options: { groupId?: string; force: boolean; yes: boolean; message?: string },
) {
  const { client, out } = session;
  const source = await openRelease(place);
  const { name, message, members } = source;
  const { groupId = source.group, force, yes } = options;
  out.title(`Importing Release [${name}] of [${groupId}]`);
  const plan = await planReleaseImport(client, source, groupId);
  const changing = plan.members.filter(({ isDone }) => !isDone).map(({ member }) => member);
  const result = {
    group_id: groupId,
    release: name,
    created: !plan.isImported,
    imported: changing.map(({ id }) => id),
  };
  if (plan.isImported) {
    out.line(`Release [${name}] has been imported already.`);
    return result;
  }
  out.line(`Checking ${source.fileCount} files...`);
  const { filesOf, fingerprint } = await source.check();
  out.line(COMPLETED);
  const warnings = (await Promise.all(plan.members.map((one) => keyWarnings(one, filesOf(one.member))))).flat();
  if (warnings.length > 0 && mayAsk(options)) await ask(out, warnings);
  else out.warn(...warnings);

  try {
    for (const { member, repository } of plan.members)
      if (!repository) await createMember(session, member, filesOf(member));
    await joinGroup(session, groupId, plan);
    for (const member of members) {
      const { id, exported } = member;
      if (changing.includes(member)) {
        out.line(`\nImporting [${id}]`);
        const checked = { path: source.path, flags: flagsOf(place), exported, files: filesOf(member), fingerprint };
        const asked = { force, yes, publish: false, message: options.message };
        const task = await sendImport(session, id, checked, asked, { stages: SYNC_STAGES });
        out.line(`Imported [${id}], ${summaryOf(task)}.`);
        await requireExact(session, member);
      } else out.line(`[${id}] holds its part already.`);
    }
    for (const { id } of members) {
      const report = await client.post('repositories/:repoId/actions/publish/', { params: { repoId: id }, body: {} });
      await followQuietly(session, id, report);
      out.line(`Published [${id}].`);
    }
    const expected = members.map(({ id, digest }) => ({ repo_id: id, digest }));
    const body = { name, message, members: expected };
    const task = await followCall(
      session,
      await client.post('repo_groups/:groupId/releases/', { params: { groupId }, body }),
    );
    if (task.result?.pruned) out.line(`Deleted, as past --retain-releases: ${formatValue(task.result.pruned)}`);
  } catch (error) {
    if (error instanceof CliError)
      error.message += `\nThe import of release [${name}] is not complete. Running it again goes on from here.`;
    throw error;
  }
  out.line(`\nRelease [${name}] of [${groupId}] has ${plural(members.length, 'member')}. To serve it:`);
  out.line(`  pith repo group channel set --group-id ${groupId} --release ${name} --channel CHANNEL`);
  return result;
}
