import type { Dependency, PackageRelations } from '../repodata/primary';
import type { Evr } from '../rpm/version';
import { overlaps, type Requirement } from './requirement';

export interface Solvable
  extends Evr,
    Pick<PackageRelations, 'provides' | 'requires' | 'recommends' | 'supplements' | 'obsoletes' | 'files'> {
  id: string;
  name: string;
  arch: string;
  /** `name:stream` of the modules that name it. Absent if it is not modular. */
  streams?: string[];
}

const ANY_VERSION: Dependency = { name: '' };

/** Which packages provide what. */
export class Providers {
  private readonly byName = new Map<string, { solvable: Solvable; provided: Dependency }[]>();

  constructor(solvables: Iterable<Solvable>) {
    for (const solvable of solvables) {
      const { name, epoch, version, release, provides, files } = solvable;
      if (!provides.some((provided) => provided.name === name))
        this.add(name, solvable, { name, flags: 'EQ', epoch, version, release });
      for (const provided of provides) this.add(provided.name, solvable, provided);
      for (const path of files) this.add(path, solvable);
    }
  }

  add(name: string, solvable: Solvable, provided = ANY_VERSION): void {
    const entries = this.byName.get(name);
    if (entries) entries.push({ solvable, provided });
    else this.byName.set(name, [{ solvable, provided }]);
  }

  /** The packages of which each alone meets the requirement. */
  of(requirement: Requirement): Solvable[] {
    if (requirement.kind === 'simple') {
      const { dependency } = requirement;
      return (this.byName.get(dependency.name) ?? [])
        .filter(({ provided }) => overlaps(provided, dependency))
        .map(({ solvable }) => solvable);
    }
    if (!('operands' in requirement)) return this.of(requirement.consequence);
    const [first = [], ...others] = requirement.operands.map((operand) => this.of(operand));
    if (requirement.kind === 'or') return [first, ...others].flat();
    return first.filter((solvable) =>
      others.every((other) => other.includes(solvable) !== (requirement.kind === 'without')),
    );
  }

  /** Whether the packages that `isPresent` admits meet the requirement together. */
  holds(requirement: Requirement, isPresent: (solvable: Solvable) => boolean): boolean {
    const holds = (inner: Requirement): boolean => this.holds(inner, isPresent);
    if (requirement.kind === 'and') return requirement.operands.every(holds);
    if (requirement.kind === 'or') return requirement.operands.some(holds);
    if (!('condition' in requirement)) return this.of(requirement).some(isPresent);
    const { kind, condition, consequence, otherwise } = requirement;
    return holds(condition) === (kind === 'if') ? holds(consequence) : otherwise ? holds(otherwise) : kind === 'if';
  }
}
