import { services } from '../shared/aws/connect';
import type { StepInput, StepOutput } from '../shared/constants';
import { finish } from '../shared/tasks/finish';

export const handler = (input: StepInput): Promise<StepOutput> => finish(services(), input);
