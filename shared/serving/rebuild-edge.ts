import { grantRecords, listConsumerTokens } from '../access/consumer-tokens';
import { exportRecords } from '../export/published';
import { edgeRecords } from '../repositories/edge';
import { listRepositories } from '../repositories/records';
import type { Services } from '../services';
import { listSnapshots, snapshotRecord } from '../versions/snapshots';

/** The edge's store holds nothing that the table does not, so it needs no backup. Gives the number of keys written. */
export async function rebuildEdge(services: Services): Promise<number> {
  const put = await exportRecords(services);
  for (const token of await listConsumerTokens(services)) Object.assign(put, grantRecords(token));
  for (const repository of await listRepositories(services)) {
    Object.assign(put, edgeRecords(repository));
    for (const snapshot of await listSnapshots(services, repository))
      Object.assign(put, snapshotRecord(repository, snapshot));
  }
  await services.edge.update({ put });
  return Object.keys(put).length;
}
