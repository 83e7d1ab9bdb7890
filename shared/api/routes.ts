import type { Route } from './route';
import { actionRoutes } from './routes/actions';
import { distributorRoutes } from './routes/distributors';
import { historyRoutes } from './routes/history';
import { importerRoutes } from './routes/importers';
import { repositoryRoutes } from './routes/repositories';
import { serverRoutes } from './routes/server';
import { taskRoutes } from './routes/tasks';

export const ROUTES: readonly Route[] = [
  ...serverRoutes,
  ...repositoryRoutes,
  ...importerRoutes,
  ...distributorRoutes,
  ...actionRoutes,
  ...historyRoutes,
  ...taskRoutes,
];
