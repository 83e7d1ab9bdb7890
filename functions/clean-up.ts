import { cleanUp } from '../shared/cleanup/clean-up';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(cleanUp);
