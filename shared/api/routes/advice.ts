import { z } from 'zod';
import { Conflict, LimitExceeded, PithError } from '../../errors';
import { parseInstalledPackages } from '../../formats/host/installed-packages';
import { evrText } from '../../formats/rpm/version';
import { reachedRepositories } from '../../model/access/reach';
import { requireCurrent } from '../../model/releases/channels';
import { MAX_RELEASE_MEMBERS, type Member, presentMembers } from '../../model/releases/releases';
import { servedPublication } from '../../model/repositories/repository';
import { MAX_INSTALLED_LIST_BYTES } from '../../protocol';
import { advise } from '../../workflows/advice/advise';
import { erratumFields, erratumView } from '../erratum-view';
import { list, text } from '../fields';
import { strings, textOrNull } from '../reply-fields';
import { requestedChannel, requestedGroup, requestedRelease } from '../requested-group';
import { type ApiRequest, route } from '../route';
import { nameField } from './releases';

/** Lambda's reply holds 6 MB, and the body travels inside it as a JSON string. */
const MAX_REPLY_BYTES = 5_500_000;

const adviceRequest = z.strictObject({
  installed: text(MAX_INSTALLED_LIST_BYTES).describe('The output of rpm -qa or of dnf list installed'),
  modules: list(text(200).regex(/^[^\s:]+:[^\s:]+$/, 'expected a stream such as nodejs:20')).optional(),
  repo_ids: list(text(200)).optional(),
  group_id: text(200).optional(),
  channel: nameField.optional(),
  release: nameField.optional(),
});

const adviceShape = z
  .strictObject({
    repositories: z.array(z.strictObject({ repo_id: z.string(), version: z.number() })),
    installed_count: z.number(),
    modules: strings.describe("The streams that were named, or that the host's packages come from"),
    errata: z.array(
      z.strictObject({
        ...erratumFields,
        packages: strings.describe("The builds that it names for the host's packages"),
      }),
    ),
    updates: z.array(
      z.strictObject({
        name: z.string(),
        arch: z.string(),
        installed: z.string(),
        needed: z.string().describe('The oldest build that settles all errata'),
        available: textOrNull.describe('The newest that the host is offered, if that is newer than its own'),
      }),
    ),
    warnings: strings,
  })
  .meta({ id: 'Advice' });

export type AdviceView = z.output<typeof adviceShape>;

type AdviceRequest = ApiRequest<string, unknown, z.output<typeof adviceRequest>>;

interface Served {
  repoId: string;
  version: number;
  manifest?: string;
}

async function publishedBy(request: AdviceRequest, repoIds: readonly string[]): Promise<Served[]> {
  if (repoIds.length > MAX_RELEASE_MEMBERS)
    throw new LimitExceeded(`Advice is given from at most ${MAX_RELEASE_MEMBERS} repositories`);
  return (await reachedRepositories(request, repoIds)).map((repository) => {
    const [{ id }, publication] = [repository, servedPublication(repository)];
    if (publication) return { repoId: id, version: publication.version, manifest: publication.manifest };
    throw new Conflict(
      `[${id}] is not published, so no host gets its errata. Run: pith rpm repo publish run --repo-id ${id}`,
    );
  });
}

async function releasedBy({ services }: AdviceRequest, members: readonly Member[], warnings: string[]) {
  const present = await presentMembers(services, members);
  for (const { id } of members.filter(({ uid }) => !present.some((member) => member.uid === uid)))
    warnings.push(`[${id}] has been deleted, so its errata are left out`);
  return present.map(
    ({ id, version }): Served => ({ repoId: id, version: version.number, manifest: version.manifest }),
  );
}

/** What a host gets from the repositories, the group, the channel or the release that the request names. */
async function servedTo(request: AdviceRequest, warnings: string[]): Promise<Served[]> {
  const { repo_ids: repoIds, group_id: groupId, channel, release } = request.body;
  const given = [repoIds, channel, release].filter((one) => one !== undefined).length;
  if (given > 1 || (repoIds === undefined) === (groupId === undefined))
    throw new PithError('Give either --repo-id, or --group-id with at most one of --channel and --release');
  if (groupId === undefined) return publishedBy(request, repoIds ?? []);
  const ofGroup = { ...request, params: { groupId } };
  if (release !== undefined) return releasedBy(request, (await requestedRelease(ofGroup, release)).members, warnings);
  if (channel === undefined) return publishedBy(request, (await requestedGroup(ofGroup)).repoIds);
  const current = requireCurrent(await requestedChannel(ofGroup, channel));
  return releasedBy(request, current.members, warnings);
}

export const adviceRoutes = [
  route({
    method: 'POST',
    path: 'advice/',
    summary: "List the published errata that apply to a host's packages. Nothing of the request is stored",
    access: 'read',
    // Also so that no idempotency record is made from the host's packages.
    repeatable: true,
    body: adviceRequest,
    reply: adviceShape,
    async handle(request): Promise<AdviceView> {
      const { installed, modules = [] } = request.body;
      const { packages, warnings } = parseInstalledPackages(installed);
      const served = await servedTo(request, warnings);
      if (served.length === 0) throw new PithError('There is no repository to give advice from');
      const advice = await advise(request.services.store, served, { packages, modules });
      const view: AdviceView = {
        repositories: served.map(({ repoId, version }) => ({ repo_id: repoId, version })),
        installed_count: packages.length,
        modules: advice.streams,
        errata: advice.errata.map((erratum) => ({
          ...erratumView(erratum),
          packages: erratum.fixes.map((fix) => `${fix.name}-${evrText(fix)}.${fix.arch}`),
        })),
        updates: advice.updates.map(({ installed: own, needed, available }) => ({
          name: own.name,
          arch: own.arch,
          installed: evrText(own),
          needed: evrText(needed),
          available: available ? evrText(available) : null,
        })),
        warnings: [...warnings, ...advice.warnings],
      };
      if (Buffer.byteLength(JSON.stringify(JSON.stringify(view))) <= MAX_REPLY_BYTES) return view;
      throw new LimitExceeded(
        `${view.errata.length} errata apply, which is more than a reply's ${MAX_REPLY_BYTES / 1e6} MB hold. Give the packages in several parts`,
      );
    },
  }),
];
