import { handle } from 'hono/aws-lambda';
import { createApp } from '../shared/api/app';
import { consoleApp } from '../shared/api/console';
import { ROUTES } from '../shared/api/routes';
import { services } from '../shared/platform/aws/connect';

const webConsole = consoleApp(new URL('console/', import.meta.url), services);

export const handler = handle(createApp(ROUTES, services).route('/', webConsole));
