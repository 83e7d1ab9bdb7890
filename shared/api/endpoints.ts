import { z } from 'zod';
import { openApiDocument } from './openapi';
import { type Route, route } from './route';
import { actionRoutes } from './routes/actions';
import { adviceRoutes } from './routes/advice';
import { channelRoutes } from './routes/channels';
import { checkRoutes } from './routes/check';
import { contentUnitRoutes } from './routes/content-units';
import { coverageRoutes } from './routes/coverage';
import { curationRoutes } from './routes/curation';
import { defaultProxyRoutes } from './routes/default-proxy';
import { descriptionRoutes } from './routes/description';
import { distributorRoutes } from './routes/distributors';
import { exportRoutes } from './routes/exports';
import { groupDistributorRoutes } from './routes/group-distributors';
import { groupRoutes } from './routes/groups';
import { historyRoutes } from './routes/history';
import { importerRoutes } from './routes/importers';
import { orphanRoutes } from './routes/orphans';
import { overviewRoutes } from './routes/overview';
import { releaseRoutes } from './routes/releases';
import { repositoryRoutes } from './routes/repositories';
import { scheduleRoutes } from './routes/schedules';
import { searchRoutes } from './routes/search';
import { serverRoutes } from './routes/server';
import { sessionRoutes } from './routes/sessions';
import { signingKeyRoutes } from './routes/signing-keys';
import { taskRoutes } from './routes/tasks';
import { tokenRoutes } from './routes/tokens';
import { uploadRoutes } from './routes/uploads';
import { verifyRoutes } from './routes/verify';
import { versionRoutes } from './routes/versions';
import { viewRoutes } from './routes/views';

/** Every route, with the types that `client/` is derived from. Of two that match a request, the earlier one answers. */
export const ENDPOINTS = [
  ...serverRoutes,
  ...sessionRoutes,
  ...overviewRoutes,
  ...repositoryRoutes,
  ...importerRoutes,
  ...distributorRoutes,
  ...actionRoutes,
  ...historyRoutes,
  ...taskRoutes,
  ...searchRoutes,
  ...coverageRoutes,
  ...contentUnitRoutes,
  ...curationRoutes,
  ...uploadRoutes,
  ...scheduleRoutes,
  ...exportRoutes,
  ...groupRoutes,
  ...groupDistributorRoutes,
  ...releaseRoutes,
  ...channelRoutes,
  ...versionRoutes,
  ...viewRoutes,
  ...adviceRoutes,
  ...checkRoutes,
  ...verifyRoutes,
  ...orphanRoutes,
  ...tokenRoutes,
  ...signingKeyRoutes,
  ...defaultProxyRoutes,
  ...descriptionRoutes,
  route({
    method: 'GET',
    path: 'openapi/',
    summary: 'Give this API as an OpenAPI document',
    access: 'public',
    reply: z.record(z.string(), z.unknown()),
    handle: async (): Promise<Record<string, unknown>> => openApiDocument(ENDPOINTS as unknown as Route[]),
  }),
];
