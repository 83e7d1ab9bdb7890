import type { ComponentChildren, InputHTMLAttributes } from 'preact';
import { useId } from 'preact/hooks';

export function Form({ onSubmit, children }: { onSubmit(): void; children: ComponentChildren }) {
  const submit = (event: Event): void => {
    event.preventDefault();
    onSubmit();
  };
  return (
    <form class="stack" onSubmit={submit}>
      {children}
    </form>
  );
}

interface Control<Value> {
  label: string;
  hint?: string;
  value: Value;
  disabled?: boolean;
  onValue(value: Value): void;
}

interface Ids {
  id: string;
  'aria-describedby'?: string;
}

function Labelled({ label, hint, children }: { label: string; hint?: string; children(ids: Ids): ComponentChildren }) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, 'aria-describedby': hint && `${id}-hint` })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

type InputProps = Pick<InputHTMLAttributes, 'required' | 'placeholder' | 'autocomplete' | 'autofocus' | 'maxLength'> & {
  type?: 'text' | 'password';
};

export const Field = ({ label, hint, onValue, type = 'text', ...rest }: Control<string> & InputProps) => (
  <Labelled label={label} hint={hint}>
    {(ids) => (
      <input
        {...ids}
        {...rest}
        type={type as 'text'}
        spellcheck={false}
        onInput={(event) => onValue(event.currentTarget.value)}
      />
    )}
  </Labelled>
);

export const TextArea = ({
  label,
  hint,
  onValue,
  value,
  disabled,
  least = 3,
}: Control<string> & { least?: number }) => (
  <Labelled label={label} hint={hint}>
    {(ids) => (
      <textarea
        {...ids}
        value={value}
        disabled={disabled}
        rows={Math.min(24, Math.max(least, value.split('\n').length + 1))}
        spellcheck={false}
        onInput={(event) => onValue(event.currentTarget.value)}
      />
    )}
  </Labelled>
);

/** Each a value and its label. */
export type Choices = readonly (readonly [value: string, label: string])[];

export const options = (choices: Choices) =>
  choices.map(([value, label]) => (
    <option key={value} value={value}>
      {label}
    </option>
  ));

export const Select = ({ label, hint, onValue, choices, ...rest }: Control<string> & { choices: Choices }) => (
  <Labelled label={label} hint={hint}>
    {(ids) => (
      <select {...ids} {...rest} onChange={(event) => onValue(event.currentTarget.value)}>
        {options(choices)}
      </select>
    )}
  </Labelled>
);

export const Checkbox = ({ label, hint, value, disabled, onValue }: Control<boolean>) => (
  <label class="checkbox">
    <input
      type="checkbox"
      checked={value}
      disabled={disabled}
      onChange={(event) => onValue(event.currentTarget.checked)}
    />
    <span>
      {label} {hint && <small>{hint}</small>}
    </span>
  </label>
);

export const MessageField = (control: Pick<Control<string>, 'value' | 'onValue'>) => (
  <Field label="Message" hint="Optional. The history keeps it." maxLength={2000} {...control} />
);
