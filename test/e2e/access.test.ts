import { ROUTES } from '../../shared/api/routes';
import { named, useServer } from '../support/mirrors';

const site = useServer();

let values;
let tokens;
beforeAll(async () => {
  const { server } = site;
  const [target, other] = [await site.synced({ packages: named('guarded') }), await site.repo()];
  await server.api('POST', 'repo_groups/', { id: 'guarded', repo_ids: [target.id] });
  await server.pith(`consumer-token create --name guarded --repo-id ${target.id}`);
  const { upload_id } = (await server.api('POST', 'content/uploads/', { repo_id: target.id })).body;
  values = {
    repoId: target.id,
    otherId: other.id,
    taskId: target.task.task_id,
    groupId: 'guarded',
    uploadId: upload_id,
    token: 'guarded',
    list: 'unmet',
    offset: '0',
    type: 'rpm',
  };
  const issue = async (flags) => (await server.json(`token create ${flags}`)).token;
  tokens = {
    readOnly: await issue('--name reader --role read-only'),
    elsewhere: await issue(`--name elsewhere --role admin --repo-id ${other.id}`),
  };
});

/** Bodies that pass validation, for routes that only then know which repositories are involved. */
const bodyFor = (path) =>
  ({ 'content/uploads/': { repo_id: values.repoId }, 'consumer_tokens/': { name: 'new', repo_ids: [values.repoId] } })[
    path
  ] ?? {};

function call({ method, path }, token) {
  const filled =
    path.replace(/:(\w+)/g, (_, name) => values[name] ?? 'x') + (path === 'content/find/' ? '?q=guarded' : '');
  return site.server.api(method, filled, method === 'GET' ? undefined : bodyFor(path), token);
}

const OPEN = ['GET status/', 'GET openapi/'];
const onlyReads = ({ method, path }) => method === 'GET' || /search\//.test(path);

describe.each(ROUTES.map((route) => [`${route.method} ${route.path}`, route]))('%s', (name, route) => {
  test('with no token, a read-only one, and one for another repository', async () => {
    if (OPEN.includes(name)) return expect((await call(route, null)).status).toBe(200);
    expect([(await call(route, null)).status, (await call(route, 'pith_mistyped')).status]).toEqual([401, 401]);
    if (route.access === 'iam') return expect((await call(route, site.server.token)).status).toBe(401);

    const asReader = (await call(route, tokens.readOnly)).status;
    if (onlyReads(route) && route.access === 'read') expect([200, 404]).toContain(asReader);
    else expect(asReader).toBe(403);

    const { status, body } = await call(route, tokens.elsewhere);
    // A list leaves out what the token may not see, and an unseen consumer token is not found.
    if (onlyReads(route) && !route.path.includes(':') && route.access !== 'admin') {
      expect(status).toBe(200);
      expect(JSON.stringify(body)).not.toMatch(new RegExp(`${values.repoId}\\b|guarded|${values.uploadId}`));
    } else expect(status).toBe(name === 'DELETE consumer_tokens/:token/' ? 404 : 403);
  });
});

test.each([
  ['associate', () => ({ source_repo_id: values.repoId })],
  ['associate', () => ({ source_repo_id: values.otherId, override_config: { solve_from: [values.repoId] } })],
  ['promote', () => ({ source_repo_id: values.repoId })],
  ['import_upload', () => ({ upload_id: values.uploadId, unit_type_id: 'rpm' })],
])("a limited token cannot %s another repository's content into its own", async (action, body) => {
  expect(
    (await site.server.api('POST', `repositories/${values.otherId}/actions/${action}/`, body(), tokens.elsewhere))
      .status,
  ).toBe(403);
});

test('a task records who started it, and a revoked token stops working', async () => {
  const { server } = site;
  const { token } = await server.json('token create --name deployer --role admin --expires 30d');
  const publish = ['rpm', 'repo', 'publish', 'run', '--repo-id', values.otherId];
  expect(await server.json(['-u', 'anyone', '-p', token, ...publish], { env: { PITH_TOKEN: '' } })).toMatchObject({
    started_by: 'deployer',
  });
  expect(JSON.stringify(await server.json('token list'))).not.toContain(token);
  await server.pith('token revoke --name deployer');
  expect((await server.run(publish, { env: { PITH_TOKEN: token } })).code).toBe(77);
});

test('the OpenAPI document has every route, with the schema that validates it', async () => {
  const { paths } = (await site.server.api('GET', 'openapi/')).body;
  expect(Object.values(paths).flatMap(Object.keys)).toHaveLength(ROUTES.length);
  expect(
    paths['/repositories/{repoId}/actions/rollback/'].post.requestBody.content['application/json'].schema.required,
  ).toEqual(['to']);
});
