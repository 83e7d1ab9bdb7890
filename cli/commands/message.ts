import { MAX_MESSAGE_CHARACTERS } from '../../shared/protocol';
import { CliError } from '../errors';
import { late, short, value } from '../framework/options';

/** For a command that can make a version. The length is checked here too, since an upload may come before the request. */
export const message = late(
  short(
    'm',
    value('text', 'why; it is kept with the version and the task', (given, flag) => {
      if (given.length > MAX_MESSAGE_CHARACTERS)
        throw new CliError(`${flag} may have at most ${MAX_MESSAGE_CHARACTERS} characters, not ${given.length}`);
      return given.trim() === '' ? undefined : given;
    }),
  ),
);
