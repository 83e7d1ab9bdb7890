import { stepHandler } from '../shared/tasks/step-handler';
import { planVerify } from '../shared/verify/plan-verify';

export const handler = stepHandler(planVerify);
