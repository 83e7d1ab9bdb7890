import { setTimeout as sleep } from 'node:timers/promises';

/** Calls a route that starts a task, and gives the task's id. */
export async function startTask(server, method, path, body = undefined) {
  const reply = await server.api(method, path, body);
  if (reply.status !== 202) throw new Error(`${method} ${path}: ${reply.status} ${reply.body.error_message}`);
  return reply.body.spawned_tasks[0].task_id;
}

/** The task once it has ended, however it did. */
export async function finished(server, taskId) {
  // Each look costs the server about as much as a step's write does, so they thin out.
  for (let tries = 0; tries < 1000; tries++) {
    const { body } = await server.api('GET', `tasks/${taskId}/`);
    if (body.finish_time) return body;
    await sleep(Math.min(100 + 25 * tries, 250));
  }
  throw new Error(`Task ${taskId} did not end`);
}

/** Sends a package as the CLI does, and gives the id of the task that imports it. */
export async function uploadPackage(server, repoId, bytes, publish) {
  const { upload_id, missing_parts } = (await server.api('POST', 'content/uploads/', { size: bytes.length })).body;
  for (const { url, offset, size } of missing_parts)
    await server.fetch(url, { method: 'PUT', body: bytes.subarray(offset, offset + size) });
  return startTask(server, 'POST', `repositories/${repoId}/actions/import_upload/`, {
    upload_id,
    unit_type_id: 'rpm',
    publish,
  });
}
