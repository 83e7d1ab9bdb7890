import { planPublish } from '../shared/publish/plan-publish';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(planPublish);
