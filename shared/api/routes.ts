import { openApiDocument } from './openapi';
import { type Route, route } from './route';
import { actionRoutes } from './routes/actions';
import { curationRoutes } from './routes/curation';
import { distributorRoutes } from './routes/distributors';
import { exportRoutes } from './routes/exports';
import { groupRoutes } from './routes/groups';
import { historyRoutes } from './routes/history';
import { importerRoutes } from './routes/importers';
import { repositoryRoutes } from './routes/repositories';
import { scheduleRoutes } from './routes/schedules';
import { searchRoutes } from './routes/search';
import { serverRoutes } from './routes/server';
import { settingRoutes } from './routes/settings';
import { taskRoutes } from './routes/tasks';
import { tokenRoutes } from './routes/tokens';
import { upkeepRoutes } from './routes/upkeep';
import { uploadRoutes } from './routes/uploads';
import { versionRoutes } from './routes/versions';

export const ROUTES: readonly Route[] = [
  ...serverRoutes,
  ...repositoryRoutes,
  ...importerRoutes,
  ...distributorRoutes,
  ...actionRoutes,
  ...historyRoutes,
  ...taskRoutes,
  ...searchRoutes,
  ...curationRoutes,
  ...uploadRoutes,
  ...scheduleRoutes,
  ...exportRoutes,
  ...groupRoutes,
  ...versionRoutes,
  ...upkeepRoutes,
  ...tokenRoutes,
  ...settingRoutes,
  route({
    method: 'GET',
    path: 'openapi/',
    summary: 'Give this API as an OpenAPI document',
    access: 'public',
    handle: async () => openApiDocument(ROUTES),
  }),
];
