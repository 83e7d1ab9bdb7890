import { download } from '../shared/sync/download';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(download);
