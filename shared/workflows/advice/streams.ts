import { groupBy, listSome } from '../../collections';
import { PithError } from '../../errors';
import type { InstalledPackage } from '../../formats/host/installed-packages';
import type { Collection } from '../../formats/repodata/updateinfo';
import { nevra } from '../../formats/rpm/version';
import {
  allows,
  type Context,
  contextsOf,
  describeStreams,
  hiddenNames,
  PLATFORM,
  streamName,
} from '../../formats/solve/module-builds';
import { Setups } from '../../formats/solve/setups';
import type { ModuleIndex } from '../../model/search/module-index';
import { textField } from '../../model/units/types/description';
import type { Nevra } from '../../model/units/types/package';

/** How the build systems of RHEL, its rebuilds and Fedora mark a modular package's release. */
export const MODULAR_RELEASE = /\.module[+_]/;

const withoutEpoch = (artifact: string): string => artifact.replace(/-\d+:/, '-');
const labelOf = ({ name, version, release, arch }: InstalledPackage): string => `${name}-${version}-${release}.${arch}`;

/** The module streams that a host has active: those named, those that its packages come from, and the defaults. */
export class HostStreams {
  readonly warnings: string[] = [];
  /** Each module's stream, where it was named or the installed packages tell it. */
  private readonly enabled = new Map<string, string>();
  private readonly byModule: Map<string, Context[]>;
  private readonly defaults: Map<string, string>;
  /** Each active build as `name:stream:context`, and again with an empty context. */
  private readonly activeKeys = new Set<string>();
  private readonly activeBuilds = new Set<string>();
  private readonly hidden = new Set<string>();
  /** The modules whose stream matters to the host, and is not known. */
  private readonly unclear = new Set<string>();

  constructor(
    private readonly modules: ModuleIndex,
    named: readonly string[],
    installed: readonly InstalledPackage[],
  ) {
    // A list of packages does not tell the host's platform, so any will do.
    const builds = [...modules.builds.values()].map((build) => ({
      ...build,
      requires: build.requires.filter(([name]) => name !== PLATFORM),
    }));
    const contexts = contextsOf(builds);
    this.byModule = groupBy(contexts, ({ name }) => name);
    this.defaults = new Map([...modules.defaults].flatMap(([name, { stream }]) => (stream ? [[name, stream]] : [])));
    for (const spec of named) this.enable(spec);
    this.recognise(installed);
    this.activate(contexts, new Set(installed.map(({ name }) => name)));
    if (this.unclear.size === 0) return;
    this.warnings.push(
      `The host's packages do not tell its stream of these modules, so errata may be missing. Name each with --module: ${listSome([...this.unclear].sort(), 20)}`,
    );
  }

  get enabledStreams(): string[] {
    return [...this.enabled].map(([name, stream]) => streamName({ name, stream })).sort();
  }

  /** As for dnf, a part of an erratum that names no module is for every host. */
  concerns(module: Collection['module']): boolean {
    return !module || this.activeKeys.has(`${streamName(module)}:${module.context}`);
  }

  /** Whether dnf on the host would offer this package of the repositories. */
  offers(build: Nevra): boolean {
    const owners = this.modules.byArtifact.get(nevra(build));
    return owners ? owners.some(({ id }) => this.activeBuilds.has(id)) : !this.hidden.has(build.name);
  }

  private enable(spec: string): void {
    const [name = '', stream = ''] = spec.split(':');
    const streams = [...new Set(this.byModule.get(name)?.map((context) => context.stream))].sort();
    if (streams.length === 0) this.warnings.push(`The repositories have no module ${name}, so ${spec} has no effect`);
    else if (!streams.includes(stream))
      throw new PithError(`The module ${name} has no stream ${stream} here. It has ${listSome(streams, 20)}`);
    else if ((this.enabled.get(name) ?? stream) !== stream)
      throw new PithError(`A host has only one stream of ${name}, not both ${this.enabled.get(name)} and ${stream}`);
    else this.enabled.set(name, stream);
  }

  /** Without this, a forgotten `--module` would hide all errata of a stream that the host plainly uses. */
  private recognise(installed: readonly InstalledPackage[]): void {
    const labels = new Set(installed.map(labelOf));
    const artifacts = new Set([...this.modules.byArtifact.keys()].map(withoutEpoch));
    const strays = installed.filter((one) => MODULAR_RELEASE.test(one.release) && !artifacts.has(labelOf(one)));
    for (const [name, contexts] of this.byModule) {
      if (this.enabled.has(name)) continue;
      const streams = [...groupBy(contexts, ({ stream }) => stream)].map(([stream, alike]) => {
        const own = alike.flatMap(({ builds }) => builds).flatMap((build) => build.artifacts.map(withoutEpoch));
        return { stream, count: new Set(own.filter((label) => labels.has(label))).size };
      });
      const most = Math.max(...streams.map(({ count }) => count));
      const [likeliest, rival] = streams.filter(({ count }) => count === most);
      const hasStrays = contexts.map(hiddenNames).some((names) => strays.some((stray) => names.has(stray.name)));
      if (!likeliest || (most === 0 && !hasStrays)) continue;
      if (most > 0 && !rival) this.enabled.set(name, likeliest.stream);
      else if (rival || this.defaults.get(name) !== likeliest.stream) this.unclear.add(name);
    }
  }

  private activate(contexts: readonly Context[], installedNames: ReadonlySet<string>): void {
    const setups = new Setups(contexts, this.defaults);
    const requires = [...this.enabled].map(([name, stream]) => [name, [stream]] as const);
    const [way] = setups.waysToEnable({ name: '', stream: '', requires, builds: [] });
    if (!way) return;
    for (const [context, requirement] of way.lacking)
      if (context.name)
        this.warnings.push(`${streamName(context)} needs ${describeStreams(requirement)}, which is not active`);
    const { active } = setups.withDefaults(way);
    const streamOf = (name: string): string | undefined => this.enabled.get(name) ?? active.get(name)?.stream;
    // A stream's builds may differ in what they require. The host may have packages of any that fits it.
    const fits = ({ requires }: Context): boolean =>
      requires.every(([name, streams]) => {
        const stream = streamOf(name);
        return stream !== undefined && allows(streams, stream);
      });
    for (const [name, all] of this.byModule) {
      const ofStream = all.filter(({ stream }) => stream === streamOf(name));
      // Where another module requires it and several streams would do, dnf's choice follows no stated rule.
      const isChosen = ofStream.length > 0 && !this.enabled.has(name) && this.defaults.get(name) !== streamOf(name);
      const isUsed = (context: Context): boolean => [...hiddenNames(context)].some((one) => installedNames.has(one));
      if (isChosen && ofStream.length < all.length && all.some(isUsed)) this.unclear.add(name);
      for (const context of ofStream.some(fits) ? ofStream.filter(fits) : ofStream) {
        for (const { id } of context.builds) this.activeBuilds.add(id);
        for (const hidden of hiddenNames(context)) this.hidden.add(hidden);
      }
    }
    for (const unit of this.modules.units.filter(({ id }) => this.activeBuilds.has(id))) {
      const stream = `${unit.name}:${textField(unit, 'stream')}`;
      this.activeKeys.add(`${stream}:`).add(`${stream}:${textField(unit, 'context')}`);
    }
  }
}
