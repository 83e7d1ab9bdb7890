import { writeExport } from '../shared/export/write-export';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(writeExport);
