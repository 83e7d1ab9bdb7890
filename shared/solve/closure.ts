import { compareText, groupBy } from '../collections';
import type { Dependency } from '../repodata/primary';
import { compareEvr, nevra } from '../rpm/version';
import { Providers, type Solvable } from './providers';
import { describeDependency, overlaps, parseRequirement, type Requirement } from './requirement';

export type { Solvable } from './providers';

export interface Problem {
  requested: Solvable[];
  /** What the source repositories hold. */
  available: Solvable[];
  destination: Solvable[];
  /** Leaves out what the destination already satisfies. */
  conservative: boolean;
  /** Follows Recommends and Supplements. */
  weak: boolean;
  /** `name:stream` of the streams that a client would see. */
  activeStreams: ReadonlySet<string>;
  /** Path to the ids of the packages that hold it, from the full file lists. Costly. */
  findFiles(paths: ReadonlySet<string>): Promise<Map<string, string[]>>;
}

export interface Closure {
  packages: Solvable[];
  unmet: { package: string; requires: string }[];
}

/** Without its base repository, nearly every package would be listed for lacking the C library. */
const PACKAGES_AN_UNMET_REQUIREMENT = 25;

const MAX_EXTRAS_COUNTED = 200;

interface Need {
  of: Solvable;
  /** The architecture of the system that would install it. */
  arch: string;
  dependency: Dependency;
  requirement: Requirement;
  isWeak: boolean;
}

/**
 * The requested packages with all that each of them needs. A repository may hold packages that cannot be installed
 * together, so conflicts do not count and no search is needed: each need takes its best provider.
 */
export function solveClosure(problem: Problem): Promise<Closure> {
  return new Solver(problem).solve();
}

class Solver {
  private readonly providers: Providers;
  private readonly all: Map<string, Solvable>;
  private readonly available: Set<Solvable>;
  private readonly held: Set<Solvable>;
  private readonly chosen = new Set<Solvable>();
  private readonly visited = new Set<string>();
  private readonly searchedPaths = new Set<string>();
  /** Requirement to the packages that have it. */
  private readonly unmet = new Map<string, Set<string>>();
  private readonly mainArch: string;
  /** Needs with one possible name go first, since what they bring may settle those that have a choice. */
  private readonly fresh: Need[] = [];
  /** Chosen, but their needs are not in `fresh` yet: a whole repository's would not fit in memory. */
  private readonly unread: [solvable: Solvable, arch: string][] = [];
  private readonly open: Need[] = [];
  private readonly awaitingFiles: Need[] = [];
  private conditional: Need[] = [];

  constructor(private readonly problem: Problem) {
    const { available, destination, requested } = problem;
    this.all = new Map([...destination, ...available].map((solvable) => [solvable.id, solvable]));
    this.providers = new Providers(this.all.values());
    [this.available, this.held] = [new Set(available), new Set(destination)];
    const arches = [
      ...groupBy(
        [...available, ...requested].filter(({ arch }) => !isArchless(arch)),
        ({ arch }) => arch,
      ),
    ];
    this.mainArch = arches.sort(([, a], [, b]) => b.length - a.length)[0]?.[0] ?? 'noarch';
  }

  async solve(): Promise<Closure> {
    for (const solvable of this.problem.requested) this.choose(solvable, this.mainArch);
    for (let next = 0; ; ) {
      for (let need = this.nextFresh(); need; need = this.nextFresh()) this.meet(need, false);
      const undecided = this.open[next];
      if (undecided) {
        next++;
        this.meet(undecided, true);
      } else if (this.awaitingFiles.length > 0) await this.searchFiles();
      else if (!this.followConditions()) break;
    }
    return {
      packages: [...this.chosen],
      unmet: [...this.unmet]
        .flatMap(([requires, packages]) => [...packages].map((name) => ({ package: name, requires })))
        .sort((a, b) => compareText(a.package, b.package) || compareText(a.requires, b.requires)),
    };
  }

  private choose(solvable: Solvable, systemArch: string): void {
    const arch = isArchless(solvable.arch) ? systemArch : solvable.arch;
    if (this.visited.has(`${solvable.id} ${arch}`)) return;
    this.visited.add(`${solvable.id} ${arch}`);
    this.chosen.add(solvable);
    this.unread.push([solvable, arch]);
  }

  private nextFresh(): Need | undefined {
    while (this.fresh.length === 0) {
      const next = this.unread.pop();
      if (!next) break;
      this.readNeeds(...next);
    }
    return this.fresh.pop();
  }

  private readNeeds(solvable: Solvable, arch: string): void {
    const add = (dependencies: Dependency[], isWeak: boolean): void => {
      for (const dependency of dependencies) {
        if (!dependency.name.startsWith('rpmlib('))
          this.fresh.push({ of: solvable, arch, dependency, requirement: parseRequirement(dependency), isWeak });
      }
    };
    add(solvable.requires, false);
    if (this.problem.weak) add(solvable.recommends, true);
  }

  private readonly isPresent = (solvable: Solvable): boolean => this.chosen.has(solvable) || this.held.has(solvable);

  private meet(need: Need, mayDecide: boolean): void {
    const { requirement } = need;
    const instead = (inner: Requirement, isWeak = need.isWeak): unknown =>
      this.fresh.push({ ...need, requirement: inner, isWeak });
    if (requirement.kind === 'and') {
      for (const operand of requirement.operands) instead(operand);
    } else if ('condition' in requirement) {
      // A client may meet the condition from another repository, so a hard requirement's branches are both brought.
      if (!need.isWeak)
        for (const branch of [requirement.consequence, requirement.otherwise]) if (branch) instead(branch, true);
      this.conditional.push(need);
    } else if (unsearchedPaths(requirement, this.providers, this.searchedPaths).length > 0) {
      this.awaitingFiles.push(need);
    } else if (requirement.kind !== 'or') {
      this.provide(need, mayDecide);
    } else if (!mayDecide) {
      this.open.push(need);
    } else {
      const tests = [(one: Solvable) => this.chosen.has(one), this.isPresent, () => true];
      const way = tests
        .map((test) => requirement.operands.find((operand) => this.providers.holds(operand, test)))
        .find(Boolean);
      if (way) instead(way);
      else this.giveUp(need);
    }
  }

  private provide(need: Need, mayDecide: boolean): void {
    const providers = this.providers.of(need.requirement);
    const best = providers.reduce(
      (least, provider) => Math.min(least, this.rank(provider, need)),
      Number.POSITIVE_INFINITY,
    );
    const fitting = providers.filter((provider) => this.rank(provider, need) === best);
    const taken = fitting.find((provider) => this.chosen.has(provider));
    if (taken) {
      this.choose(taken, need.arch);
      return;
    }
    const candidates = fitting.filter((provider) => this.available.has(provider));
    const isHeld = fitting.some((provider) => this.held.has(provider));
    if (isHeld && (this.problem.conservative || candidates.length === 0)) return;
    const names = groupBy(candidates, ({ name }) => name);
    if (names.size > 1 && !mayDecide) {
      this.open.push(need);
      return;
    }
    const newest = [...names.values()].map((builds) => builds.reduce((a, b) => (compareEvr(b, a) > 0 ? b : a)));
    const [pick] = newest.length > 1 ? this.byPreference(newest, need) : newest;
    if (pick) this.choose(pick, need.arch);
    else this.giveUp(need);
  }

  /** Lower is better: the needing package's own stream, an active one, no stream, any; then the right architecture. */
  private rank({ streams, arch }: Solvable, need: Need): number {
    const stream = !streams
      ? 2
      : streams.some((one) => need.of.streams?.includes(one))
        ? 0
        : streams.some((one) => this.problem.activeStreams.has(one))
          ? 1
          : 3;
    return stream * 3 + (arch === need.arch || arch === 'noarch' ? 0 : arch === this.mainArch ? 1 : 2);
  }

  /** Not obsoleted, named as the requirement is, known to the destination, and bringing the least else. */
  private byPreference(candidates: Solvable[], { requirement }: Need): Solvable[] {
    const heldNames = new Set(
      this.providers
        .of(requirement)
        .filter((one) => this.held.has(one))
        .map(({ name }) => name),
    );
    const isObsoleted = (one: Solvable): boolean =>
      candidates.some(
        (other) =>
          other !== one &&
          other.obsoletes.some((old) => old.name === one.name && overlaps({ ...one, flags: 'EQ' }, old)),
      );
    const isNamesake = ({ name }: Solvable): boolean =>
      requirement.kind === 'simple' && requirement.dependency.name === name;
    return candidates
      .map((one) => ({
        one,
        cost:
          Number(isObsoleted(one)) * 4e6 +
          Number(!isNamesake(one)) * 2e6 +
          Number(!heldNames.has(one.name)) * 1e6 +
          this.extrasOf(one),
      }))
      .sort((a, b) => a.cost - b.cost || compareText(a.one.name, b.one.name))
      .map(({ one }) => one);
  }

  /** About how many packages choosing this one would add, if each of their needs took any provider. */
  private extrasOf(candidate: Solvable): number {
    const brought = new Set([candidate]);
    for (const { requires } of brought) {
      for (const requirement of requires.map(parseRequirement)) {
        if (this.providers.holds(requirement, (one) => brought.has(one) || this.chosen.has(one))) continue;
        const [provider] = this.providers.of(requirement);
        if (provider && brought.add(provider).size >= MAX_EXTRAS_COUNTED) return brought.size;
      }
    }
    return brought.size;
  }

  private giveUp({ of, dependency, isWeak }: Need): void {
    if (isWeak) return;
    const requires = describeDependency(dependency);
    const packages = this.unmet.get(requires) ?? new Set();
    if (packages.size < PACKAGES_AN_UNMET_REQUIREMENT) this.unmet.set(requires, packages.add(nevra(of)));
  }

  private async searchFiles(): Promise<void> {
    const needs = this.awaitingFiles.splice(0);
    const paths = new Set(
      needs.flatMap(({ requirement }) => unsearchedPaths(requirement, this.providers, this.searchedPaths)),
    );
    for (const [path, ids] of await this.problem.findFiles(paths)) {
      for (const solvable of ids.flatMap((id) => this.all.get(id) ?? [])) this.providers.add(path, solvable);
    }
    for (const path of paths) this.searchedPaths.add(path);
    for (const need of needs) this.fresh.push(need);
  }

  /** Once all else is settled: conditions that have come to hold, and packages that supplement the chosen ones. */
  private followConditions(): boolean {
    for (const need of this.conditional.splice(0)) {
      if (!('condition' in need.requirement)) continue;
      const { kind, condition, consequence, otherwise } = need.requirement;
      const branch = this.providers.holds(condition, this.isPresent) === (kind === 'if') ? consequence : otherwise;
      if (branch) this.fresh.push({ ...need, requirement: branch });
      else this.conditional.push(need);
    }
    if (this.problem.weak) {
      const chosenNames = new Set([...this.chosen].map(({ name }) => name));
      for (const one of this.available) {
        const dependency = one.supplements.find((supplemented) =>
          this.providers.holds(parseRequirement(supplemented), (other) => this.chosen.has(other)),
        );
        if (!dependency || chosenNames.has(one.name)) continue;
        this.provide(
          {
            of: { ...one, streams: undefined },
            arch: this.mainArch,
            dependency,
            requirement: { kind: 'simple', dependency: { name: one.name } },
            isWeak: true,
          },
          true,
        );
      }
    }
    return this.fresh.length + this.unread.length > 0;
  }
}

const isArchless = (arch: string): boolean => arch === 'noarch' || arch === 'src' || arch === 'nosrc';

/** The files that a requirement names and primary does not list. */
function unsearchedPaths(requirement: Requirement, providers: Providers, searched: ReadonlySet<string>): string[] {
  if ('operands' in requirement)
    return requirement.operands.flatMap((operand) => unsearchedPaths(operand, providers, searched));
  if (requirement.kind !== 'simple') return [];
  const { name } = requirement.dependency;
  return name.startsWith('/') && !searched.has(name) && providers.of(requirement).length === 0 ? [name] : [];
}
