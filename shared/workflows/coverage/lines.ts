import { nevra } from '../../formats/rpm/version';
import { PLATFORM, type StreamRequirement, streamName } from '../../formats/solve/module-builds';
import { indexModules, type ModuleIndex } from '../../model/search/module-index';
import { readTexts } from '../../model/units/packs';
import { type Nevra, nevraOf } from '../../model/units/types/package';
import type { Unit } from '../../model/units/unit';
import type { ObjectStore } from '../../platform/store/object-store';
import { MODULAR_RELEASE } from '../advice/streams';

/** Builds of one line follow each other. Between lines, a higher version says nothing about a fix. */
export interface Line {
  /** Such as `el9`, with no minor version. Empty if the release names none. */
  distribution: string;
  /** `name:stream`, `NO_STREAM` or `UNKNOWN_STREAM`. */
  stream: string;
  /** A stream is built once for each stream of the modules that it requires. */
  requires: readonly StreamRequirement[];
}

export interface Build extends Nevra, Line {
  /** In epoch milliseconds. Only a held build has it. */
  built?: number;
  /** Only a held build has it. */
  unitId?: string;
  /** It is modular, and no document of its place lists it, so dnf offers it to nobody. */
  isUnlisted?: boolean;
}

export const NO_STREAM = '';
export const UNKNOWN_STREAM = '?';

const DISTRIBUTION_TAG =
  /(?:^|[._]|module\+)(?:rh)?(el|fc|(?<=module.)f|amzn|al|an|azl|cm|ky|mga|oc|oe|ph|tl|uel)(\d{1,4})(?!\d)/g;
/** SUSE's code streams, such as 150400 and lp154. */
const SUSE_TAG = /^(1[2-6]0\d00|[bl]p1\d\d)(?=\.)/;

export function distributionOf(release: string): string {
  // The last one, since the id of a commit before it may look like a tag.
  const [, vendor, major] = [...release.matchAll(DISTRIBUTION_TAG)].at(-1) ?? [];
  return vendor ? `${vendor === 'f' ? 'fc' : vendor}${major}` : (SUSE_TAG.exec(release)?.[0] ?? '');
}

/** The 6 of `el8_6` or `module+el8.6.0`. */
export const minorOf = ({ release }: Build): string | undefined =>
  /(?:el\d+_|module[+_]el\d+\.)(\d+)/.exec(release)?.[1];

/** Whether no host can use both, since they need different streams of one module. */
const areRivals = (a: Line, b: Line): boolean =>
  a.requires.some(([name, streams]) =>
    b.requires.some(([other, others]) => name === other && String(streams.toSorted()) !== String(others.toSorted())),
  );

/** Where a stream is not known, only the same version tells that it is the same. */
export function shareStream(a: Build, b: Build): boolean {
  if (a.stream !== UNKNOWN_STREAM && b.stream !== UNKNOWN_STREAM) return a.stream === b.stream && !areRivals(a, b);
  return mayShareStream(a, b) && a.version === b.version;
}

export const mayShareStream = (a: Line, b: Line): boolean =>
  a.stream === b.stream ||
  ([a.stream, b.stream].includes(UNKNOWN_STREAM) && a.stream !== NO_STREAM && b.stream !== NO_STREAM);

/** Puts builds in their lines. One that several module builds name is in each of theirs. */
export class Lines {
  private constructor(private readonly modules: ModuleIndex) {}

  /** Parsing is slow, so it parses only the documents that mention one of the package names. */
  static async read(store: ObjectStore, documents: readonly Unit[], names: Iterable<string>): Promise<Lines> {
    const mentions = [...names].map((name) => Buffer.from(`${name}-`));
    const relevant: Unit[] = [];
    for await (const texts of readTexts(store, documents, 'modules')) {
      for (const { unit, text } of texts) if (mentions.some((one) => text.includes(one))) relevant.push(unit);
    }
    return new Lines(await indexModules(store, relevant));
  }

  /** `documentIds` are the place's own. Those of other places count only for a build that is plainly modular. */
  ofHeld(unit: Unit, documentIds: ReadonlySet<string>): Build[] {
    const build = { ...nevraOf(unit), unitId: unit.id, built: Number(unit.fields.build_time) * 1000 || undefined };
    const owners = this.ownersOf(build);
    const own = owners.filter(({ id }) => documentIds.has(id));
    if (own.length > 0) return this.inStreams(build, own);
    if (!MODULAR_RELEASE.test(build.release)) return [inLine(build, NO_STREAM)];
    const lines = owners.length > 0 ? this.inStreams(build, owners) : [inLine(build, UNKNOWN_STREAM)];
    return lines.map((line) => ({ ...line, isUnlisted: true }));
  }

  /** `stream` is the one that the erratum states, which some vendors leave out. */
  ofNamed(build: Nevra, stream?: string): Build[] {
    const owned = this.inStreams(build, this.ownersOf(build));
    if (stream !== undefined) {
      const stated = owned.filter((one) => one.stream === stream);
      return stated.length > 0 ? stated : [inLine(build, stream)];
    }
    if (!MODULAR_RELEASE.test(build.release)) return [inLine(build, NO_STREAM), ...owned];
    return owned.length > 0 ? owned : [inLine(build, UNKNOWN_STREAM)];
  }

  private ownersOf(build: Nevra): Unit[] {
    return this.modules.byArtifact.get(nevra(build)) ?? [];
  }

  private inStreams(build: Nevra, owners: readonly Unit[]): Build[] {
    return owners.flatMap(({ id }) => {
      const owner = this.modules.builds.get(id);
      const requires = owner?.requires.filter(([name]) => name !== PLATFORM);
      return owner ? inLine(build, streamName(owner), requires) : [];
    });
  }
}

function inLine(build: Nevra, stream: string, requires: Line['requires'] = []): Build {
  return { ...build, distribution: distributionOf(build.release), stream, requires };
}
