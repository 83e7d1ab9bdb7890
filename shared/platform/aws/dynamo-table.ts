import { randomUUID } from 'node:crypto';
// Every function uses the table, so its SDK is loaded with the code. The other adapters load theirs when first called.
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { DynamoDBDocument } from '@aws-sdk/lib-dynamodb';
import pMap from 'p-map';
import { FORMAT_VERSION } from '../../constants';
import type { Condition, Key, Query, Table, Update } from '../services/table';
import { requireKnownFormat } from '../store/records';
import { placeholders, stamped } from './expressions';
import { backOff, CLIENT_DEFAULTS, type ClientOptions, isNamed, slices, wasRetried } from './sdk';

type Item = Record<string, unknown>;
type WriteRequest = { PutRequest?: { Item: Item | undefined }; DeleteRequest?: { Key: Item | undefined } };

const BATCH_WRITE_ITEMS = 25;
const BATCH_GET_KEYS = 100;
const BATCHES_AT_ONCE = 8;
const MAX_FRUITLESS_BATCHES = 12;
const CONDITION_FAILED = 'ConditionalCheckFailedException';

const bare = ({ pk, sk }: Key) => ({ pk, sk });
const toStored = (key: Key, item: object): Item => ({ ...item, ...bare(key), format: FORMAT_VERSION });

function fromStored<T>({ pk, sk, format, writeId: _, ...item }: Item): T {
  requireKnownFormat(Number(format), `The item ${pk} ${sk}`);
  return item as T;
}

/** One duplicate key makes DynamoDB refuse a whole batch. */
function lastOfEach<T>(items: readonly T[], keyOf: (item: T) => Key): T[] {
  return [...new Map(items.map((item) => [JSON.stringify(bare(keyOf(item))), item])).values()];
}

/** `send` returns what DynamoDB left unprocessed. */
async function sendInBatches<T>(requests: T[], size: number, send: (batch: T[]) => Promise<T[]>): Promise<void> {
  const drain = async (batch: T[]) => {
    let fruitless = 0;
    for (let pending = batch; ; ) {
      const left = await send(pending);
      if (left.length === 0) return;
      fruitless = left.length < pending.length ? 0 : fruitless + 1;
      if (fruitless > MAX_FRUITLESS_BATCHES) throw new Error(`DynamoDB keeps leaving ${left.length} items unprocessed`);
      pending = left;
      await backOff(fruitless);
    }
  };
  await pMap(slices(requests, size), drain, { concurrency: BATCHES_AT_ONCE });
}

export class DynamoTable implements Table {
  private readonly client: DynamoDBDocument;

  constructor(
    private readonly name: string,
    options: ClientOptions = {},
  ) {
    this.client = DynamoDBDocument.from(new DynamoDBClient({ ...CLIENT_DEFAULTS, ...options }), {
      marshallOptions: { removeUndefinedValues: true },
    });
  }

  async get<T>(key: Key): Promise<T | undefined> {
    const item = await this.getStored(key);
    return item && fromStored<T>(item);
  }

  async getAll<T>(keys: readonly Key[]): Promise<T[]> {
    const found: T[] = [];
    await sendInBatches<Item>(lastOfEach(keys, bare).map(bare), BATCH_GET_KEYS, async (Keys) => {
      const reply = await this.client.batchGet({ RequestItems: { [this.name]: { Keys, ConsistentRead: true } } });
      for (const item of reply.Responses?.[this.name] ?? []) found.push(fromStored<T>(item));
      return reply.UnprocessedKeys?.[this.name]?.Keys ?? [];
    });
    return found;
  }

  async put(key: Key, item: object, { condition, values }: Condition = {}): Promise<boolean> {
    const writeId = condition && randomUUID();
    try {
      await this.client.put({
        TableName: this.name,
        Item: { ...toStored(key, item), writeId },
        ConditionExpression: condition,
        ...placeholders([condition], values),
      });
      return true;
    } catch (error) {
      if (!isNamed(error, CONDITION_FAILED)) throw error;
      return wasRetried(error) && (await this.getStored(key))?.writeId === writeId;
    }
  }

  putAll(items: readonly { key: Key; item: object }[]): Promise<void> {
    const distinct = lastOfEach(items, ({ key }) => key);
    return this.writeAll(distinct.map(({ key, item }) => ({ PutRequest: { Item: toStored(key, item) } })));
  }

  async update<T>(key: Key, change: Update): Promise<T | undefined> {
    const writeId = randomUUID();
    const { update, condition, values } = stamped(change, writeId);
    try {
      const { Attributes } = await this.client.update({
        TableName: this.name,
        Key: bare(key),
        UpdateExpression: update,
        ConditionExpression: condition,
        ReturnValues: 'ALL_NEW',
        ...placeholders([update, condition], values),
      });
      return Attributes && fromStored<T>(Attributes);
    } catch (error) {
      if (!isNamed(error, CONDITION_FAILED)) throw error;
      const item = wasRetried(error) ? await this.getStored(key) : undefined;
      return item && (item.writeId === writeId || !change.condition) ? fromStored<T>(item) : undefined;
    }
  }

  async delete(key: Key, { condition, values }: Condition = {}): Promise<boolean> {
    try {
      await this.client.delete({
        TableName: this.name,
        Key: bare(key),
        ConditionExpression: condition,
        ...placeholders([condition], values),
      });
      return true;
    } catch (error) {
      if (!isNamed(error, CONDITION_FAILED)) throw error;
      return wasRetried(error) && (await this.getStored(key)) === undefined;
    }
  }

  deleteAll(keys: readonly Key[], signal?: AbortSignal): Promise<void> {
    return this.writeAll(
      lastOfEach(keys, bare).map((key) => ({ DeleteRequest: { Key: bare(key) } })),
      signal,
    );
  }

  async *query<T>(pk: string, { prefix, after, descending, pageSize, attributes }: Query = {}): AsyncIterable<T> {
    let condition = '#pk = :pk';
    if (prefix) condition += ' AND begins_with(#sk, :prefix)';
    if (after) condition += ` AND #sk ${descending ? '<' : '>'} :after`;
    const projection = attributes && ['pk', 'sk', 'format', ...attributes].join(', ').replace(/\w+/g, '#$&');
    let start: Item | undefined;
    do {
      const page = await this.client.query({
        TableName: this.name,
        KeyConditionExpression: condition,
        ProjectionExpression: projection,
        ...placeholders([condition, projection], { ':pk': pk, ':prefix': prefix, ':after': after }),
        ConsistentRead: true,
        ScanIndexForward: !descending,
        Limit: pageSize,
        ExclusiveStartKey: start,
      });
      for (const item of page.Items ?? []) yield fromStored<T>(item);
      start = page.LastEvaluatedKey;
    } while (start);
  }

  async *scanKeys(pkPrefix: string, after?: Key): AsyncIterable<Key> {
    const filter = pkPrefix ? 'begins_with(#pk, :prefix)' : undefined;
    const projection = '#pk, #sk';
    let start: Item | undefined = after && bare(after);
    do {
      const page = await this.client.scan({
        TableName: this.name,
        FilterExpression: filter,
        ProjectionExpression: projection,
        ...placeholders([filter, projection], { ':prefix': pkPrefix }),
        ConsistentRead: true,
        ExclusiveStartKey: start,
      });
      yield* (page.Items ?? []) as Key[];
      start = page.LastEvaluatedKey;
    } while (start);
  }

  private async getStored(key: Key): Promise<Item | undefined> {
    return (await this.client.get({ TableName: this.name, Key: bare(key), ConsistentRead: true })).Item;
  }

  private writeAll(requests: WriteRequest[], abortSignal?: AbortSignal): Promise<void> {
    return sendInBatches(requests, BATCH_WRITE_ITEMS, async (batch) => {
      const reply = await this.client.batchWrite({ RequestItems: { [this.name]: batch } }, { abortSignal });
      return reply.UnprocessedItems?.[this.name] ?? [];
    });
  }
}
