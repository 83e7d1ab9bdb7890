import { render } from '../shared/publish/render';
import { stepHandler } from '../shared/tasks/step-handler';

export const handler = stepHandler(render);
