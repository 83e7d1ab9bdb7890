export interface Key {
  pk: string;
  sk: string;
}

/** DynamoDB expressions. Every `#name` in one stands for the attribute `name`; `values` holds each `:value`. */
export interface Condition {
  condition?: string;
  values?: Record<string, unknown>;
}

export interface Update extends Condition {
  update: string;
}

export interface Query {
  /** Only sort keys that begin with this. */
  prefix?: string;
  /** Only sort keys past this one, in the direction of the query. Not together with `prefix`. */
  after?: string;
  descending?: boolean;
  /** How many items to read per request, when few are wanted. */
  pageSize?: number;
  /** Only these, such as `id` or `head.number`. The read costs the same, but the reply is smaller. */
  attributes?: readonly string[];
}

/**
 * The one DynamoDB table: string keys `pk` and `sk`, no secondary index, every read strongly consistent.
 * Writes add the format version as `format`; reads refuse a newer one, and strip `pk`, `sk` and `format`.
 * `undefined` values are dropped. An item with `ttl` (epoch seconds) expires some time after it.
 */
export interface Table {
  get<T>(key: Key): Promise<T | undefined>;
  /** Any number of keys. Absent ones are left out; the order is not kept. */
  getAll<T>(keys: readonly Key[]): Promise<T[]>;
  /** False if the condition did not hold. */
  put(key: Key, item: object, condition?: Condition): Promise<boolean>;
  /** Any number of items, with no conditions. Of two with one key the last wins. */
  putAll(items: readonly { key: Key; item: object }[]): Promise<void>;
  /** The item after the update, or undefined if the condition did not hold. Without a condition it creates the item. */
  update<T>(key: Key, update: Update): Promise<T | undefined>;
  /** False if the condition did not hold. */
  delete(key: Key, condition?: Condition): Promise<boolean>;
  /** Once `signal` aborts it sends no more, and throws. */
  deleteAll(keys: readonly Key[], signal?: AbortSignal): Promise<void>;
  query<T>(pk: string, query?: Query): AsyncIterable<T>;
  /** The keys of every item whose partition key begins with a prefix. Reads the whole table. */
  scanKeys(pkPrefix: string, after?: Key): AsyncIterable<Key>;
}
