import pMap from 'p-map';
import type { Repository } from '../repositories/repository';
import { hasSignaturePolicy, signatureChecker } from '../rpm/signature-policy';
import { blobKey } from '../store/blobs';
import { MissingObject, openObject } from '../store/records';
import type { StepContext } from '../tasks/step';
import { fileOf, isPackage } from '../units/types/package';
import type { Unit } from '../units/unit';

const VERDICTS = 'signature-verdicts';

/**
 * The packages that a repository's signature rules refuse: unit id to file name and reason. Undefined when time ran
 * out; the verdicts so far are saved for the step's next call.
 */
export async function rejectedBySignature(
  context: StepContext,
  { feed }: Repository,
  units: readonly Pick<Unit, 'id' | 'type' | 'name' | 'files'>[],
): Promise<Map<string, string> | undefined> {
  if (!hasSignaturePolicy(feed)) return new Map();
  const { services, work } = context;
  const check = await signatureChecker(feed);
  const verdicts = new Map(await work.find<[string, string][]>(VERDICTS));
  const packages = units.filter((unit) => isPackage(unit) || unit.type === 'drpm');
  await pMap(
    packages.filter((unit) => !verdicts.has(unit.id)),
    async (unit, index) => {
      if (index > 0 && context.outOfTime()) return;
      const { blob, path } = fileOf(unit);
      const reason = await check(() => openObject(services.store, blobKey(blob)), path).catch((error: unknown) => {
        if (error instanceof MissingObject) return `${path} has not been downloaded, so its signature is unknown`;
        throw error;
      });
      verdicts.set(unit.id, reason ?? '');
    },
    { concurrency: 8 },
  );
  if (packages.every((unit) => verdicts.has(unit.id))) {
    return new Map(
      packages.map(({ id }): [string, string] => [id, verdicts.get(id) ?? '']).filter(([, reason]) => reason),
    );
  }
  await work.put(VERDICTS, [...verdicts]);
  return undefined;
}
