import { publishExport } from '../shared/export/publish-export';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(publishExport);
