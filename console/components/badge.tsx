import type { ComponentChildren } from 'preact';
import type { Tone } from '../tone';

export const Badge = ({ tone = 'plain', children }: { tone?: Tone; children: ComponentChildren }) => (
  <span class={`badge ${tone}`}>{children}</span>
);

const SEVERITY_TONES: [RegExp, Tone][] = [
  [/^(critical|urgent|important|high)$/i, 'bad'],
  [/^(moderate|medium)$/i, 'warn'],
];

export function Severity({ of }: { of: string | null | undefined }) {
  if (!of || /^(none|unspecified)$/i.test(of)) return null;
  return <Badge tone={SEVERITY_TONES.find(([pattern]) => pattern.test(of))?.[1]}>{of}</Badge>;
}
