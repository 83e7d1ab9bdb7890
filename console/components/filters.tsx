import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { refresh } from '../data/queries';
import { setParams, useParam } from '../navigation';
import { type Choices, Form, options } from './form';

interface FilterProps {
  label: string;
  param: string;
  /** The parameter that holds the page number of what is filtered. */
  pageParam?: string;
}

const TYPING_PAUSE_MILLISECONDS = 200;

/** A search field whose text goes into the URL when it is applied, and follows the URL when Back changes that. */
function useSearchField({ label, param, pageParam = 'page' }: FilterProps) {
  const applied = useParam(param);
  const [text, setText] = useState(applied);
  // The field's own change of the URL must not undo what has been typed since.
  const sent = useRef(applied);
  useLayoutEffect(() => {
    if (applied !== sent.current) setText(applied);
    sent.current = applied;
  }, [applied]);
  function apply(value: string, replace: boolean): void {
    sent.current = value;
    setParams({ [param]: value, [pageParam]: '' }, replace);
  }
  const field = (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      maxLength={200}
      spellcheck={false}
      value={text}
      onInput={(event) => setText(event.currentTarget.value)}
    />
  );
  return { field, text, applied, apply };
}

/** Applies itself once the typing pauses. */
export function TextFilter(props: FilterProps) {
  const { field, text, applied, apply } = useSearchField(props);
  useEffect(() => {
    const timer = text === applied ? undefined : setTimeout(() => apply(text, true), TYPING_PAUSE_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [text, applied]);
  return field;
}

/** For a search that is too costly to run at each key. The same text asks again. */
export function SearchForm({ button, ...props }: FilterProps & { button: string }) {
  const { field, text, applied, apply } = useSearchField(props);
  return (
    <Form onSubmit={() => (text.trim() === applied ? void refresh() : apply(text.trim(), false))}>
      <div class="row">
        {field}
        <button type="submit" class="primary">
          {button}
        </button>
      </div>
    </Form>
  );
}

export const ChoiceFilter = ({ label, param, choices }: FilterProps & { choices: Choices }) => (
  <select
    aria-label={label}
    value={useParam(param)}
    onChange={(event) => setParams({ [param]: event.currentTarget.value, page: '' })}
  >
    {options(choices)}
  </select>
);
