import { publish } from '../shared/publish/publish';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(publish);
