import { compareText, groupBy, listSome } from '../../collections';
import type { InstalledPackage } from '../../formats/host/installed-packages';
import { compareEvr, nevra } from '../../formats/rpm/version';
import { readModuleIndex } from '../../model/search/module-index';
import type { Nevra } from '../../model/units/types/package';
import type { Unit } from '../../model/units/unit';
import type { ObjectStore } from '../../platform/store/object-store';
import { workOutEpoch } from './epochs';
import { type ErratumSummary, summaryOf, urgencyOf } from './erratum-summary';
import { type Content, type Fix, type Offered, readOffered } from './offered';
import { HostStreams } from './streams';

export interface Host {
  packages: readonly InstalledPackage[];
  /** Enabled streams, each as `name:stream`. */
  modules: readonly string[];
}

export interface AdvisedErratum extends ErratumSummary {
  /** The builds that it names for the host's packages. */
  fixes: Nevra[];
}

export interface Update {
  installed: Nevra;
  /** The oldest build that settles all errata. */
  needed: Nevra;
  /** The newest that the host is offered, if that is newer than its own. It may fall short of `needed`. */
  available?: Nevra;
}

export interface Advice {
  /** Security errata first, the most severe before the others. */
  errata: AdvisedErratum[];
  updates: Update[];
  /** The streams that were named, or that the host's packages come from. */
  streams: string[];
  warnings: string[];
}

const newest = <T extends Nevra>(builds: readonly T[]): T | undefined => builds.toSorted(compareEvr).at(-1);
const byLabel = (a: Nevra, b: Nevra): number => compareText(nevra(a), nevra(b));

/** Of several builds of one name and architecture, as of the kernel, only the newest counts. */
function newestInstalled(packages: Host['packages'], { builds, fixes }: Offered, warnings: string[]): Nevra[] {
  const guessed = new Set<string>();
  const whole = packages.map((listed): Nevra => {
    if (listed.epoch !== undefined) return { ...listed, epoch: listed.epoch };
    const named = fixes.get(listed.name) ?? [];
    const { epoch, isGuess } = workOutEpoch(listed, [...(builds.get(listed.name) ?? []), ...named]);
    if (isGuess && named.length > 0) guessed.add(listed.name);
    return { ...listed, epoch };
  });
  if (guessed.size > 0) {
    warnings.push(
      `The epochs of these packages had to be guessed. To be sure, give the output of "dnf list installed": ${listSome([...guessed].sort(), 10)}`,
    );
  }
  return [...groupBy(whole, ({ name, arch }) => `${name} ${arch}`).values()].flatMap((alike) => newest(alike) ?? []);
}

/** Says why an answer with few errata or none may mean little. */
function doubtsAbout(packages: Host['packages'], { builds, fixes, errataCount }: Offered): string[] {
  if (errataCount === 0) return ['The repositories have no errata at all, so this says nothing about the host'];
  const namesakes = ({ name }: InstalledPackage): Nevra[] => [...(builds.get(name) ?? []), ...(fixes.get(name) ?? [])];
  const known = packages.filter((one) => namesakes(one).length > 0);
  if (known.length === 0) return ["The repositories have none of the host's packages"];
  return [...groupBy(known, ({ arch }) => arch)]
    .filter(([arch, alike]) => !alike.some((one) => namesakes(one).some((build) => build.arch === arch)))
    .map(([arch]) => `The repositories have the host's ${arch} packages only for other architectures`);
}

function unite(id: string, links: readonly { erratum: Unit; fix: Fix }[]): AdvisedErratum {
  return {
    ...summaryOf(id, [...new Set(links.map(({ erratum }) => erratum))]),
    fixes: [...new Set(links.map(({ fix }) => fix))].sort(byLabel),
  };
}

/** An erratum applies if it names a newer build of an installed package, with the same architecture. It stores nothing. */
export async function advise(store: ObjectStore, contents: readonly Content[], host: Host): Promise<Advice> {
  const streams = new HostStreams(await readModuleIndex(store, ...contents), host.modules, host.packages);
  const offered = await readOffered(store, contents, new Set(host.packages.map(({ name }) => name)), streams);
  const warnings = [...doubtsAbout(host.packages, offered), ...streams.warnings];
  const updates: Update[] = [];
  const links: { erratum: Unit; fix: Fix }[] = [];
  for (const installed of newestInstalled(host.packages, offered, warnings).sort(byLabel)) {
    const isNewer = (build: Nevra): boolean => build.arch === installed.arch && compareEvr(build, installed) > 0;
    const fixes = offered.fixes.get(installed.name)?.filter((fix) => fix.errata.size > 0 && isNewer(fix)) ?? [];
    const needed = newest(fixes);
    if (!needed) continue;
    const candidates = offered.builds.get(installed.name)?.filter((build) => isNewer(build) && streams.offers(build));
    updates.push({ installed, needed, available: newest(candidates ?? []) });
    for (const fix of fixes) for (const erratum of fix.errata) links.push({ erratum, fix });
  }
  const lacking = updates.filter(({ needed, available }) => !available || compareEvr(available, needed) < 0);
  if (lacking.length > 0) {
    const labels = lacking.map(({ needed }) => nevra(needed));
    warnings.push(`The host is not offered these builds, which errata name, nor newer ones: ${listSome(labels, 10)}`);
  }
  const errata = [...groupBy(links, ({ erratum }) => erratum.name)]
    .map(([id, alike]) => unite(id, alike))
    .sort((a, b) => urgencyOf(b.type, b.severity) - urgencyOf(a.type, a.severity) || compareText(a.id, b.id));
  return { errata, updates, streams: streams.enabledStreams, warnings };
}
