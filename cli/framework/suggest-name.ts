import { nearest, plainSpelling } from '../../shared/formats/text/nearest';
import type { Client } from '../connection/client';
import { knownNames, type Named } from '../connection/known-names';

type Kind = Named['kind'];

/** How the server says that it knows no such thing. A limited token is told only that the repository is not its own. */
const UNKNOWN: [Kind, RegExp][] = [
  ['repository', /^Repository \[(?<name>.+)\] does not exist$/],
  ['repository', /^The token \[.+\] is not for repository \[(?<name>.+)\]$/],
  ['group', /^Repository group \[(?<name>.+)\] does not exist$/],
  ['release', /^Repository group \[(?<owner>.+)\] has no release \[(?<name>.+)\]$/],
  ['channel', /^Repository group \[(?<owner>.+)\] has no channel \[(?<name>.+)\]$/],
  ['snapshot', /^Repository \[(?<owner>.+)\] has no snapshot \[(?<name>.+)\]$/],
  ['snapshot', /^"(?<name>.+)" is not a version's number, a snapshot of \[(?<owner>.+)\],/],
  ['token', /^There is no token \[(?<name>.+)\]$/],
];

/** Any two names this short are near each other. */
const TOO_SHORT = 2;

/** A line to print after the server's refusal of a command, if that names something that is nearly right. */
export async function suggestName(client: Client, refusal: string, commandPath: string): Promise<string | undefined> {
  for (const [kind, pattern] of UNKNOWN) {
    const { name, owner = '' } = pattern.exec(refusal)?.groups ?? {};
    if (name === undefined) continue;
    const isConsumers = kind === 'token' && commandPath.startsWith('consumer-token ');
    const known = await knownNames(client, { kind: isConsumers ? 'consumer-token' : kind, owner });
    const plain = plainSpelling(name);
    const isPlausible = (one: string) => plain.length > TOO_SHORT || plainSpelling(one).startsWith(plain);
    const near = nearest(name, known.filter(isPlausible));
    return near === undefined || near === name ? undefined : `Did you mean [${near}]?`;
  }
  return undefined;
}
