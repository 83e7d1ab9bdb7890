import { readMetadata } from '../shared/sync/read-metadata';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(readMetadata);
