import { Store } from './store';

export interface Notice {
  tone?: 'good' | 'bad';
  text: string;
  warnings?: readonly string[];
  /** The command that does the same. */
  command?: string;
  /** The task that the action started, whose progress the notice shows. */
  taskId?: string;
}

const MAX_NOTICES = 5;

export const notices = new Store<(Notice & { id: number })[]>([]);
let lastId = 0;

export const notify = (notice: Notice): void =>
  notices.set([...notices.value, { ...notice, id: ++lastId }].slice(-MAX_NOTICES));

export const dismiss = (id: number): void => notices.set(notices.value.filter((notice) => notice.id !== id));

export const clearNotices = (): void => notices.set([]);
