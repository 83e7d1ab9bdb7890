import { useState } from 'preact/hooks';
import { command } from '../../command-line';
import { Command } from '../../components/command';
import { Checkbox, Field, Form, Select, TextArea } from '../../components/form';
import { Facts, Section } from '../../components/page';
import { Failure } from '../../components/states';
import { useAccess } from '../../data/access';
import { useAction } from '../../data/action';
import { notify } from '../../data/notices';
import { refresh } from '../../data/queries';
import type { Repository } from '../../data/repository';
import { api } from '../../data/session';
import { inWords } from '../../data/task-words';
import { mayChange, SETTINGS, type Setting, storedParts, storedText, updateOf } from './setting-fields';

const ALL = Object.values(SETTINGS).flat();

/** The API names a setting by its path in the request. */
const withLabels = (message: string): string =>
  message.replace(
    /\b(?:delta|importer_config|distributor_configs\.\w+)\.(\w+)/g,
    (path, name) => ALL.find(({ key }) => key === name)?.label ?? path,
  );

function Control({ setting, value, onValue }: { setting: Setting; value: string; onValue(value: string): void }) {
  const { label, hint, control } = setting;
  if (control === 'checkbox')
    return <Checkbox label={label} hint={hint} value={value === 'true'} onValue={(on) => onValue(String(on))} />;
  const common = { label, hint, value, onValue };
  if (control === 'lines') return <TextArea {...common} />;
  return control ? <Select {...common} choices={control} /> : <Field {...common} />;
}

function shownValue(setting: Setting, repository: Repository): string {
  const [text, { control }] = [storedText(setting, repository), setting];
  if (control === 'checkbox') return text === 'true' ? 'Yes' : 'No';
  return (typeof control === 'object' && control.find(([value]) => value === text)?.[1]) || text || 'Not set';
}

/** Keys, certificates, proxies and the like. The server masks the secrets among them. */
function otherSettings(repository: Repository): Record<string, string> {
  const { importer, distributor } = storedParts(repository);
  const others = Object.entries({ ...importer, ...distributor }).filter(
    ([name, value]) => !ALL.some(({ key }) => key === name) && !(value === false && /sqlite|repoview/.test(name)),
  );
  return Object.fromEntries(
    others.map(([name, value]) => [inWords(name), String(value).includes('-----BEGIN') ? 'Set' : String(value)]),
  );
}

export function SettingsTab({ repository }: { repository: Repository }) {
  const access = useAccess();
  const repoId = repository.id;
  const [edits, setEdits] = useState<Record<string, string>>({});
  const changes = ALL.flatMap((setting) => {
    const text = edits[setting.flag]?.trim();
    return text === undefined || text === storedText(setting, repository) ? [] : [[setting, text] as const];
  });
  const line = command('rpm repo update', {
    repoId,
    ...Object.fromEntries(changes.map(([{ flag }, text]) => [flag, text])),
  });
  const saving = useAction(async () => {
    const { warnings } = await api.put('repositories/:repoId/', { params: { repoId }, body: updateOf(changes) });
    notify({ text: `Saved the settings of ${repoId}`, warnings, command: line });
    await refresh();
    setEdits({});
  });
  const parts = storedParts(repository);
  const applies = ({ part }: Setting): boolean =>
    parts[part] !== undefined && !(part === 'importer' && repository.view);
  const others = otherSettings(repository);
  return (
    <Form onSubmit={() => changes.length > 0 && saving.run()}>
      <div class="columns">
        {Object.entries(SETTINGS).map(([title, all]) => {
          const settings = all.filter(applies);
          const fixed = settings.filter((setting) => !mayChange(setting, repository, access));
          return (
            settings.length > 0 && (
              <div key={title} class="card padded">
                <Section title={title}>
                  <Facts
                    facts={Object.fromEntries(fixed.map((setting) => [setting.label, shownValue(setting, repository)]))}
                  />
                  {settings
                    .filter((setting) => !fixed.includes(setting))
                    .map((setting) => (
                      <Control
                        key={setting.flag}
                        setting={setting}
                        value={edits[setting.flag] ?? storedText(setting, repository)}
                        onValue={(value) => setEdits({ ...edits, [setting.flag]: value })}
                      />
                    ))}
                </Section>
              </div>
            )
          );
        })}
      </div>
      {Object.keys(others).length > 0 && (
        <Section title="Set from the terminal">
          <Facts facts={others} />
        </Section>
      )}
      {changes.length > 0 && <Command text={line} />}
      {saving.error && <Failure what="The settings were not saved" error={withLabels(saving.error.message)} />}
      {access.mayWrite && (
        <div class="row">
          <button type="submit" class="primary" aria-disabled={changes.length === 0 || saving.isPending}>
            Save
          </button>
          {changes.length > 0 && (
            <button type="button" onClick={() => setEdits({})}>
              Discard
            </button>
          )}
        </div>
      )}
    </Form>
  );
}
