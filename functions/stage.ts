import { stage } from '../shared/sync/stage';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(stage);
