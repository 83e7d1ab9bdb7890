import { stepHandler } from '../shared/tasks/step-handler';
import { reportVerify } from '../shared/verify/report-verify';

export const handler = stepHandler(reportVerify);
