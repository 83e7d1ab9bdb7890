import { services } from '../shared/aws/connect';
import type { StepInput, StepOutput } from '../shared/constants';
import { begin } from '../shared/tasks/begin';

export const handler = (input: StepInput): Promise<StepOutput> => begin(services(), input);
