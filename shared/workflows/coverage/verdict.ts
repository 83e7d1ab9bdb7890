import { compareText, groupBy } from '../../collections';
import { compareEvr, compareVersions } from '../../formats/rpm/version';
import { familyOf, isSource } from '../../formats/solve/architectures';
import { repodataTime } from '../../formats/text/dates';
import { textField } from '../../model/units/types/description';
import type { Fix } from './fixes';
import { type Build, mayShareStream, minorOf, NO_STREAM, shareStream, UNKNOWN_STREAM } from './lines';

export interface Lack {
  has: Build;
  needs: Fix;
  /** A fix of the same line that the build does have. */
  despite?: Fix;
}

export interface Verdict {
  lacks: Lack[];
  /** The newest builds of the lines for which no fix is known. */
  undecided: Build[];
  fixed: Build[];
}

export interface Question {
  /** By package name. */
  fixes: ReadonlyMap<string, readonly Fix[]>;
  /** An erratum is only about the module streams that it names. A CVE may be in the others too. */
  isAboutCve: boolean;
}

/** What the places list. */
export interface Listings {
  /** The unit ids of the place's own errata. */
  errataIds: ReadonlySet<string>;
  /** Whether any place has both the build and the erratum of the fix. */
  areTogether(build: Build, fix: Fix): boolean;
}

type Scope = Listings & Pick<Question, 'isAboutCve'>;

const newest = <T extends Build>(builds: readonly T[]): T | undefined =>
  builds.reduce<T | undefined>((best, one) => (best && compareEvr(best, one) >= 0 ? best : one), undefined);

const isNewer = (a: Build, b: Build): boolean => compareEvr(a, b) > 0;
const shareMajor = (a: Build, b: Build): boolean => a.version.split('.')[0] === b.version.split('.')[0];

function suits(a: Build, b: Build): boolean {
  if (isSource(a) || isSource(b)) return isSource(a) && isSource(b);
  return a.arch === 'noarch' || b.arch === 'noarch' || familyOf(a.arch) === familyOf(b.arch);
}

/** The erratum of a 64-bit build counts for the 32-bit one too. */
const isFor = (build: Build, fix: Fix): boolean =>
  fix.distribution === build.distribution && shareStream(fix, build) && suits(fix, build);

/** A fix whose epoch is in doubt gets the build's, or else any build with an epoch would pass for fixed. */
const withEpochOf = (build: Build, fix: Fix): Fix =>
  fix.isEpochSure || compareVersions(fix.epoch, build.epoch) >= 0 ? fix : { ...fix, epoch: build.epoch };

function newestOfEachLine(builds: readonly Build[]): Build[] {
  const keyOf = ({ arch, distribution, stream, requires, version, isUnlisted }: Build): string =>
    JSON.stringify([arch, distribution, stream, requires, isUnlisted, stream === UNKNOWN_STREAM && version]);
  return [...groupBy(builds, keyOf).values()].flatMap((alike) => newest(alike) ?? []);
}

/** Fedora carries builds over into its next release, and an update may be the first build to have a tag. */
const mayBeLeftOver = ({ distribution }: Build): boolean => distribution === '' || distribution.startsWith('fc');

/** Whether a host that could take `old` is offered `other` in its place, if that is for its distribution. */
function replaces(other: Build, old: Build): boolean {
  if (!isNewer(other, old) || !suits(other, old) || (other.isUnlisted && !old.isUnlisted)) return false;
  if (other.arch !== old.arch && other.arch !== 'noarch' && old.arch !== 'noarch') return false;
  // dnf installs no modular package whose document is gone.
  const isOrphanOf = old.stream === UNKNOWN_STREAM && other.stream !== UNKNOWN_STREAM && mayShareStream(other, old);
  return shareStream(other, old) || (isOrphanOf && shareMajor(other, old));
}

/** Where no fix of the build's line is known, such a one is enough to call it unfixed, and never to call it fixed. */
function isLikelyFor(build: Build, fix: Fix, { errataIds }: Scope): boolean {
  const isSameDistribution = fix.distribution === build.distribution || !fix.distribution || !build.distribution;
  return (
    (isSameDistribution || errataIds.has(fix.erratum.id)) &&
    (isSource(fix) || suits(fix, build)) &&
    mayShareStream(fix, build) &&
    (![fix.stream, build.stream].includes(UNKNOWN_STREAM) || shareMajor(fix, build))
  );
}

/** For a build that none of the fixes is known to be for. */
function judgeByOthers(build: Build, fixes: readonly Fix[], scope: Scope, verdict: Verdict): void {
  const needs = newest(fixes.filter((fix) => isNewer(fix, build) && isLikelyFor(build, fix, scope)));
  // As for dnf, a fix that names no module is for every host that has an older build.
  const mayConcern = (fix: Fix) => mayShareStream(fix, build) || (fix.stream === NO_STREAM && isNewer(fix, build));
  if (needs) verdict.lacks.push({ has: build, needs });
  else if (scope.isAboutCve || fixes.some(mayConcern)) verdict.undecided.push(build);
}

/**
 * A minor release with extended support has fixes of its own, which are lower than later releases' unfixed builds.
 * A build follows from another minor release's fix only if it is younger, and some place lists the two together.
 */
function mayBeOfOtherBranch(build: Build, fix: Fix, { areTogether }: Scope): boolean {
  if (minorOf(fix) === minorOf(build)) return false;
  const issued = repodataTime(textField(fix.erratum, 'issued')) ?? 0;
  const [isOlder, isApart] = [(build.built ?? issued) < issued, !areTogether(build, fix)];
  // A fix with no minor release is on the main line, from which the branches start.
  return minorOf(fix) === undefined ? isOlder && isApart : isOlder || isApart;
}

function judgeByOwn(build: Build, own: readonly Fix[], all: readonly Fix[], scope: Scope, verdict: Verdict): void {
  const needs = newest(own.filter((fix) => isNewer(fix, build)));
  if (needs) {
    const had = own.filter((fix) => !isNewer(fix, build) && !mayBeOfOtherBranch(build, fix, scope));
    const despite = newest(had.filter((fix) => fix.erratum.name !== needs.erratum.name));
    verdict.lacks.push({ has: build, needs, despite });
    return;
  }
  // It may be a second fix, of which only another architecture's erratum is here, or whose stream is not known.
  const isInDoubt = (fix: Fix): boolean =>
    fix.distribution === build.distribution &&
    mayShareStream(fix, build) &&
    isNewer(fix, build) &&
    !own.some(({ erratum }) => erratum.name === fix.erratum.name);
  const isUndecided = all.some(isInDoubt) || own.every((fix) => mayBeOfOtherBranch(build, fix, scope));
  verdict[isUndecided ? 'undecided' : 'fixed'].push(build);
}

function judgeName(builds: readonly Build[], named: readonly Fix[], scope: Scope, verdict: Verdict): void {
  const heads = newestOfEachLine(builds);
  for (const build of heads) {
    const fixes = named.filter((fix) => isSource(fix) || !isSource(build)).map((fix) => withEpochOf(build, fix));
    const own = fixes.filter((fix) => isFor(build, fix));
    const isLeftOver = own.length === 0 && mayBeLeftOver(build);
    const successors = heads.filter(({ distribution }) => isLeftOver || distribution === build.distribution);
    if (fixes.length === 0 || successors.some((other) => replaces(other, build))) continue;
    if (own.length > 0) judgeByOwn(build, own, fixes, scope, verdict);
    else judgeByOthers(build, fixes, scope, verdict);
  }
}

/** Compares the newest build of each line that a place has with the newest fix of that line. */
export function judge(builds: readonly Build[], listings: Listings, question: Question): Verdict {
  const { fixes, isAboutCve } = question;
  const verdict: Verdict = { lacks: [], undecided: [], fixed: [] };
  for (const [name, namesakes] of [...groupBy(builds, (build) => build.name)].sort(([a], [b]) => compareText(a, b)))
    judgeName(namesakes, fixes.get(name) ?? [], { ...listings, isAboutCve }, verdict);
  return verdict;
}
