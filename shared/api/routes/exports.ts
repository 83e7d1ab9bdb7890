import { NotFound } from '../../errors';
import type { ExportedFile } from '../../export/index-file';
import { directoryListKey, type PlannedFile } from '../../export/plan';
import { findRecord } from '../../store/records';
import { integer, validate } from '../fields';
import { Page } from '../paging';
import { route } from '../route';
import { requestedTask } from './tasks';

/** `url` takes no token, and may be relative. */
export type ExportFileView = Omit<ExportedFile, 'image'> & { url: string };

const FILES_A_PAGE = 500;
const URL_SECONDS = 3600;

export const exportRoutes = [
  route({
    method: 'GET',
    path: 'tasks/:taskId/files/',
    summary: 'List the files of an export to a directory, each with a URL that is good for an hour',
    access: 'read',
    async handle(request) {
      const { store } = request.services;
      const { id } = await requestedTask(request);
      const files = await findRecord<PlannedFile[]>(store, directoryListKey(id));
      if (!files) throw new NotFound(`Task [${id}] is not a finished export to a directory`);
      const offset = validate(integer(0), request.cursor ?? 0, 'cursor');
      const end = offset + FILES_A_PAGE;
      const views = files.slice(offset, end).map(
        async ({ key, path, size, checksum }): Promise<ExportFileView> => ({
          path,
          size,
          checksum,
          url: await store.presignGet(key, URL_SECONDS),
        }),
      );
      return new Page(JSON.stringify(await Promise.all(views)), end < files.length ? String(end) : undefined);
    },
  }),
];
