import { stepHandler } from '../shared/tasks/step-handler';
import { verify } from '../shared/verify/verify';

export const handler = stepHandler(verify);
