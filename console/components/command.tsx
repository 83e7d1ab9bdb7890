import { useEffect, useRef, useState } from 'preact/hooks';

const keepFlagWhole = (part: string, index: number) => (index % 2 === 1 ? <span class="word">{part}</span> : part);

/** Text with a button that copies it. */
export function Copyable({ text, label, small }: { text: string; label: string; small?: boolean }) {
  const block = useRef<HTMLPreElement>(null);
  const [outcome, setOutcome] = useState('');
  useEffect(() => setOutcome(''), [text]);
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      setOutcome('Copied');
    } catch {
      // A page that came over plain HTTP has no clipboard.
      if (block.current) getSelection()?.selectAllChildren(block.current);
      setOutcome('Press Ctrl-C');
    }
  }
  return (
    <figure class={small ? 'copyable small' : 'copyable'}>
      <figcaption>{label}</figcaption>
      <pre ref={block}>{small ? text.split(/(?<=\s)(--[\w-]+)/).map(keepFlagWhole) : text}</pre>
      <button type="button" aria-live="polite" onClick={copy} onBlur={() => setOutcome('')}>
        {outcome || 'Copy'}
      </button>
    </figure>
  );
}

export const Command = ({ text, label = 'The same in a terminal' }: { text: string; label?: string }) => (
  <Copyable text={text} label={label} small />
);
