export interface Evr {
  epoch: string;
  version: string;
  release: string;
}

const TILDE = 0x7e;
const CARET = 0x5e;
const ZERO = 0x30;

const isDigit = (code: number) => code >= ZERO && code <= 0x39;
const isLetter = (code: number) => (code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a;
const isZero = (code: number) => code === ZERO;
const isSeparator = (code: number) => !isDigit(code) && !isLetter(code) && code !== TILDE && code !== CARET;

function skip(text: string, start: number, matches: (code: number) => boolean): number {
  let index = start;
  while (index < text.length && matches(text.charCodeAt(index))) index++;
  return index;
}

/** Orders two versions or two releases as rpm does: -1, 0 or 1. `1~rc` < `1` < `1^git` < `1.0`. */
export function compareVersions(a: string, b: string): number {
  if (a === b) return 0;
  let i = 0;
  let j = 0;
  for (;;) {
    i = skip(a, i, isSeparator);
    j = skip(b, j, isSeparator);
    const left = i < a.length ? a.charCodeAt(i) : 0;
    const right = j < b.length ? b.charCodeAt(j) : 0;
    if (left === right && (left === TILDE || left === CARET)) {
      i++;
      j++;
      continue;
    }
    if (left === TILDE || right === TILDE) return left === TILDE ? -1 : 1;
    if (!left || !right) return Math.sign(left - right);
    if (left === CARET || right === CARET) return left === CARET ? -1 : 1;

    const numeric = isDigit(left);
    if (numeric !== isDigit(right)) return numeric ? 1 : -1;
    if (numeric) {
      i = skip(a, i, isZero);
      j = skip(b, j, isZero);
    }
    const leftEnd = skip(a, i, numeric ? isDigit : isLetter);
    const rightEnd = skip(b, j, numeric ? isDigit : isLetter);
    const longer = Math.sign(leftEnd - i - (rightEnd - j));
    if (numeric && longer) return longer;
    for (; i < leftEnd && j < rightEnd; i++, j++) {
      const difference = a.charCodeAt(i) - b.charCodeAt(j);
      if (difference) return Math.sign(difference);
    }
    if (longer) return longer;
  }
}

/** A total order of builds. An empty epoch is 0; an empty release sorts first rather than matching any. */
export function compareEvr(a: Evr, b: Evr): number {
  return (
    compareVersions(a.epoch || '0', b.epoch || '0') ||
    compareVersions(a.version, b.version) ||
    compareVersions(a.release, b.release)
  );
}

/** Splits `[epoch:]version[-release]`. A missing epoch is `0` and a missing release is empty. */
export function parseEvr(text: string): Evr {
  const epoch = /^(\d*):/.exec(text);
  const rest = text.slice(epoch?.[0].length);
  const dash = rest.lastIndexOf('-');
  return {
    epoch: epoch?.[1] || '0',
    version: dash < 0 ? rest : rest.slice(0, dash),
    release: dash < 0 ? '' : rest.slice(dash + 1),
  };
}

/** As dnf shows it, with no epoch of 0. */
export const evrText = ({ epoch, version, release }: Evr): string =>
  `${epoch && epoch !== '0' ? `${epoch}:` : ''}${version}-${release}`;

export function nevra({ name, epoch, version, release, arch }: Evr & { name: string; arch: string }): string {
  return `${name}-${epoch || '0'}:${version}-${release}.${arch}`;
}
