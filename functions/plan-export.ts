import { planExport } from '../shared/export/plan-export';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(planExport);
