import { planSync } from '../shared/sync/plan-sync';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(planSync);
