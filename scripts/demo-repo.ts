import { buildRepo, type PackageSpec } from './repo-builder';

const greetings = (version: string, text: string, change: string) => ({
  name: 'greetings',
  version,
  summary: 'Greetings in several languages',
  description: 'The words that hello-pith prints.',
  files: { '/usr/share/greetings/': '', '/usr/share/greetings/all.txt': text },
  changelog: [`- ${change}`],
});

const letters = (version: string) => ({
  name: 'letters',
  version,
  summary: 'Opens and reads letters',
  description: 'A small library that postcard is built on.',
  files: { '/usr/share/letters/': '', '/usr/share/letters/version': `${version}\n` },
});

const tool = (name: string, summary: string, script: string, requires: string[] = []) => ({
  name,
  summary,
  description: `${summary}, to show that a repository works.`,
  requires,
  files: { [`/usr/bin/${name}`]: `#!/bin/sh\n${script}\n` },
});

/** The year shows that it is made up. */
export const DEMO_CVE = 'CVE-2099-0001';

function erratum(id: string, kind: string, title: string, { name, version }: PackageSpec, cve?: string): string {
  const reference = cve ? `<reference type="cve" id="${cve}" title="${cve}" href="https://example.com/${cve}"/>` : '';
  return `<update from="demo@example.com" status="final" type="${kind}" version="1">
    <id>${id}</id>
    <title>${title}</title>
    ${cve ? '<severity>Important</severity>' : ''}
    <issued date="2024-01-${cve ? 22 : 15} 00:00:00"/>
    <description>A sample erratum. It updates ${name} to ${version}.</description>
    <references>${reference}</references>
    <pkglist><collection short="demo"><name>Demo</name>
      <package name="${name}" epoch="0" version="${version}" release="1" arch="noarch">
        <filename>${name}-${version}-1.noarch.rpm</filename>
      </package>
    </collection></pkglist>
  </update>`;
}

const [FRENCH, MENDED] = [greetings('1.1', 'Hello\nHola\nBonjour\n', 'Add French'), letters('2.1')];

/** What the feed gains in each of three weeks. */
const WEEKS: { packages: PackageSpec[]; errata: string[] }[] = [
  {
    packages: [
      greetings('1.0', 'Hello\nHola\n', 'First release'),
      letters('2.0'),
      tool('hello-pith', 'Says hello', 'cat /usr/share/greetings/all.txt', ['greetings >= 1.0']),
      tool('goodbye-pith', 'Says goodbye', 'echo Goodbye'),
      tool('stamps', 'Counts stamps', 'echo 3'),
    ],
    errata: [],
  },
  {
    packages: [FRENCH, tool('postcard', 'Writes a postcard', 'echo Wish you were here', ['letters'])],
    errata: [erratum('DEMO-2024:0001', 'enhancement', 'greetings: add French', FRENCH)],
  },
  {
    packages: [MENDED],
    errata: [erratum('DEMO-2024:0002', 'security', 'letters: a long address overflows a buffer', MENDED, DEMO_CVE)],
  },
];

export const DEMO_WEEKS = WEEKS.length;

const MODULES = `---
document: modulemd
version: 2
data:
  name: stamps
  stream: classic
  version: 1
  context: c0ffee42
  arch: noarch
  summary: Stamps, as a module
  description: A sample module stream.
  license:
    module: [MIT]
  profiles:
    default:
      rpms: [stamps]
  artifacts:
    rpms: [stamps-0:1.0-1.noarch]
...
`;

const COMPS = `<?xml version="1.0" encoding="UTF-8"?>
<comps>
  <group>
    <id>manners</id>
    <name>Manners</name>
    <description>Programs that say hello and goodbye.</description>
    <default>false</default>
    <uservisible>true</uservisible>
    <packagelist>
      <packagereq type="mandatory">hello-pith</packagereq>
      <packagereq type="default">goodbye-pith</packagereq>
    </packagelist>
  </group>
</comps>
`;

/** A small repository to try Pith on with no network, as it stands after a number of weeks. */
export function demoRepository(weeks: number): Promise<Map<string, Buffer>> {
  const past = WEEKS.slice(0, weeks);
  const updateinfo = `<?xml version="1.0" encoding="UTF-8"?>\n<updates>${past.flatMap(({ errata }) => errata).join('')}</updates>\n`;
  return buildRepo({ packages: past.flatMap(({ packages }) => packages), updateinfo, comps: COMPS, modules: MODULES });
}
