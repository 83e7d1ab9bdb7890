import { change } from '../shared/change/change';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(change);
