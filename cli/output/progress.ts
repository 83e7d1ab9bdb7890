import type { TaskView } from '../../shared/api/pulp/shapes';
import { WAITING_FOR_SLOT } from '../../shared/model/tasks/task';
import type { Output } from './output';

type Counts = Record<string, number>;

/** One part of a task, as its user sees it. */
export interface Stage {
  title: string | ((task: TaskView) => string);
  /** The task's phase while this runs. A stage with none is shown once a later one has begun. */
  phase?: string;
  /** False skips the stage. It is called when the stage would be shown, with the task as it is then. */
  applies?(task: TaskView): boolean;
  /** From 0 to 1. Without it a terminal shows a spinner. */
  fraction?(counts: Counts): number;
  lines?(counts: Counts, done: boolean): string[];
}

const BAR_WIDTH = 50;
const SPINNER = '-\\|/';
const PIPE_PAUSE_MILLISECONDS = { shortest: 5000, longest: 60_000 };
/** Every task waits for a moment, so "Waiting to begin" is printed only after this long. */
const WAITING_NOTICE_MILLISECONDS = 2000;
const NO_SLOT = "Other repositories' tasks are using all the Lambdas that the installation's concurrency allows.";

/** How long to keep quiet between two reports that cannot be drawn over. It grows, so that a long wait fills no log. */
export const pauseInPipe = (millisecondsSoFar: number): number =>
  Math.min(PIPE_PAUSE_MILLISECONDS.longest, Math.max(PIPE_PAUSE_MILLISECONDS.shortest, millisecondsSoFar / 5));

function bar(fraction: number): string {
  const part = Math.max(0, Math.min(1, fraction));
  return `[${'='.repeat(Math.floor(part * BAR_WIDTH)).padEnd(BAR_WIDTH)}] ${Math.floor(part * 100)}%`;
}

/** Shows successive states of one task: with bars on a terminal, and as plain lines elsewhere. */
export class ProgressPrinter {
  /** The first stage that has not completed, and whether its title is out. */
  private next = 0;
  private isOpen = false;
  private openedAt = 0;
  private spins = 0;
  private lastReport = { time: Date.now(), text: '' };

  constructor(
    private readonly out: Output,
    private readonly stages: readonly Stage[],
  ) {}

  show(task: TaskView): void {
    if (task.state === 'waiting') {
      const why = task.progress_report.phase === WAITING_FOR_SLOT ? [NO_SLOT] : [];
      this.report(['Waiting to begin...', ...why], WAITING_NOTICE_MILLISECONDS);
      return;
    }
    const { phase, counts } = task.progress_report;
    const running = this.stages.findIndex((stage) => stage.phase !== undefined && stage.phase === phase);
    const reached = task.state === 'finished' ? this.stages.length : running;
    for (const stage of this.stages.slice(this.next, Math.max(0, reached))) {
      if (this.open(stage, task)) this.close(stage, counts, 'completed');
      this.next++;
    }
    const stage = this.stages[this.next];
    if (!stage || reached !== this.next || !this.open(stage, task)) return;
    const lines = stage.lines?.(counts, false) ?? [];
    if (task.state !== 'running') this.close(stage, counts, task.state === 'error' ? 'failed' : 'canceled');
    else if (!this.out.isTerminal) this.report(lines, pauseInPipe(Date.now() - this.openedAt));
    else this.out.live([stage.fraction ? bar(stage.fraction(counts)) : `[${SPINNER[this.spins++ % 4]}]`, ...lines]);
  }

  private open(stage: Stage, task: TaskView): boolean {
    if (!this.isOpen && (stage.applies?.(task) ?? true)) {
      this.out.line(typeof stage.title === 'string' ? stage.title : stage.title(task));
      this.lastReport = { time: Date.now(), text: '' };
      this.openedAt = Date.now();
      this.isOpen = true;
    }
    return this.isOpen;
  }

  private close(stage: Stage, counts: Counts, outcome: string): void {
    const done = outcome === 'completed';
    if (stage.fraction && this.out.isTerminal) this.out.line(bar(done ? 1 : stage.fraction(counts)));
    for (const line of stage.lines?.(counts, done) ?? []) this.out.line(line);
    this.out.line(`... ${outcome}\n`);
    this.isOpen = false;
  }

  private report(lines: string[], afterMilliseconds: number): void {
    const text = lines.join('\n');
    if (text === this.lastReport.text || Date.now() - this.lastReport.time < afterMilliseconds) return;
    this.out.line(text);
    this.lastReport = { time: Date.now(), text };
  }
}
