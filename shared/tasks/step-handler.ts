import { services } from '../aws/connect';
import type { StepInput, StepOutput } from '../constants';
import { type Clock, runStep, type Step } from './step';

export function stepHandler<Params>(step: Step<Params>): (input: StepInput, clock: Clock) => Promise<StepOutput> {
  return (input, clock) => runStep(services(), step, input, clock);
}
