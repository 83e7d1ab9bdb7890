import { commitSync } from '../shared/sync/commit-sync';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(commitSync);
