import { z } from 'zod';
import { PithError } from '../../errors';
import { reachesUid } from '../../model/access/principal';
import { reachedRepository } from '../../model/access/reach';
import { listRepositories, listSearchable } from '../../model/repositories/records';
import { servedPublication } from '../../model/repositories/repository';
import type { Holder } from '../../model/search/documents';
import { findAcross, SEARCH_MILLISECONDS } from '../../model/search/find';
import { searchUnits } from '../../model/search/search-units';
import { pulpTypeOf } from '../../model/units/pulp-types';
import { isRetracted } from '../../model/units/types/erratum';
import type { Unit } from '../../model/units/unit';
import { getVersion } from '../../model/versions/history';
import { flag, integer, text } from '../fields';
import { pageByOffset, pageOf, pages } from '../paging';
import { applyCriteria, criteria, toUnitCriteria, unitCriteria } from '../pulp/criteria';
import { repositoryViews } from '../pulp/repository-view';
import { repositoryShape } from '../pulp/shapes';
import { type Viewer, withMetadata } from '../pulp/unit-view';
import { openRecord } from '../reply-fields';
import { route } from '../route';

const unitShape = z.strictObject({
  unit_id: z.string(),
  unit_type_id: z.string(),
  repo_id: z.string(),
  created: z.string(),
  updated: z.string(),
  metadata: openRecord,
});

const holdingShape = z.strictObject({
  repo_id: z.string(),
  repo_version: z.number(),
  published: z.boolean().describe('Whether that version is the published one'),
  unit_id: z.string(),
  unit_type_id: z.string(),
  name: z.string(),
  label: z.string(),
  retracted: z.boolean().describe('Whether it is an erratum that its vendor has taken back'),
  added: z.string(),
});

type UnitView = z.output<typeof unitShape>;
type HoldingView = z.output<typeof holdingShape>;

async function* unitViews(
  holder: Holder,
  units: readonly Unit[],
  offset: number,
  fields: string[] | undefined,
  viewer: Viewer,
) {
  const found = units.map((unit) => ({ unit, holder }));
  for await (const { unit, metadata } of withMetadata(found, offset, fields, viewer)) {
    const view: UnitView = {
      unit_id: unit.id,
      unit_type_id: pulpTypeOf(unit),
      repo_id: holder.repoId,
      created: unit.added,
      updated: unit.added,
      metadata,
    };
    yield view;
  }
}

export const searchRoutes = [
  route({
    method: 'POST',
    path: 'repositories/search/',
    summary: 'Search repositories',
    access: 'read',
    repeatable: true,
    body: z.strictObject({
      criteria: criteria.nullish(),
      details: flag.optional(),
      importers: flag.optional(),
      distributors: flag.optional(),
    }),
    reply: pages(repositoryShape.partial()),
    async handle(request) {
      const { services, principal, client, body, cursor } = request;
      const repositories = (await listRepositories(services)).filter(({ uid }) => reachesUid(principal, uid));
      const views = await repositoryViews(request, repositories, body);
      return pageByOffset(applyCriteria(views, body.criteria, { subject: 'repositories', client }), cursor);
    },
  }),
  route({
    method: 'POST',
    path: 'repositories/:repoId/search/units/',
    summary: "Search a repository's units, in its newest version or in the one given",
    access: 'read',
    repeatable: true,
    body: z.strictObject({ criteria: unitCriteria.nullish(), version: integer(0).optional() }),
    reply: pages(unitShape),
    async handle({ services, principal, client, needsSha256, params, body, cursor }) {
      const wanted = toUnitCriteria(body.criteria, client, client === 'pulp');
      const repository = await reachedRepository({ services, principal }, params.repoId);
      // A cursor names the version, so that all pages come from one whatever changes meanwhile.
      const place = /^(\d{1,9})-(\d{1,9})$/.exec(cursor ?? `${body.version ?? repository.head.number}-0`);
      if (!place) throw new PithError('The cursor is not one that this list gave out');
      const [number, offset] = [Number(place[1]), Number(place[2])];
      const holder = {
        store: services.store,
        repoId: repository.id,
        manifest: (await getVersion(services, repository, number)).manifest,
      };
      const units = await searchUnits(holder, wanted);
      return pageOf(
        unitViews(holder, units, offset, wanted.fields, { client, needsSha256 }),
        (_, count) => `${number}-${offset + count}`,
      );
    },
  }),
  route({
    method: 'GET',
    path: 'content/find/',
    summary: 'Say which repositories hold a package name, an erratum id, a CVE id, a unit id or a match of a glob',
    access: 'read',
    query: z.object({ q: text(500).trim().min(1) }),
    reply: pages(holdingShape),
    async handle({ services, principal, query, cursor, arrived }) {
      const repositories = (await listSearchable(services)).filter(({ uid }) => reachesUid(principal, uid));
      const views = (await findAcross(services, repositories, query.q, arrived + SEARCH_MILLISECONDS)).map(
        ({ repository, unit, label }): HoldingView => ({
          repo_id: repository.id,
          repo_version: repository.head.number,
          published: servedPublication(repository)?.version === repository.head.number,
          unit_id: unit.id,
          unit_type_id: pulpTypeOf(unit),
          name: unit.name,
          label,
          retracted: isRetracted(unit),
          added: unit.added,
        }),
      );
      return pageByOffset(views, cursor);
    },
  }),
];
