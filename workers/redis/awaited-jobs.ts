import { UnavailableError } from '../../server/support/errors.js';
import type { Kind } from '../processors.js';

/** What a worker tells the process that added a job. */
export type Report =
  /** `runner` is the worker's session. An older version does not name it. */
  | { type: 'running'; ids: string[]; runner?: string }
  | { type: 'done'; id: string; outputJson: string }
  | { type: 'failed'; id: string; message: string };

export interface AwaitedJob {
  kind: Kind;
  resolve: (outputJson: string | Promise<string>) => void;
  reject: (error: Error) => void;
}

/** Counted in beats, not by the time, so that a pause of this process loses no job. */
const MAX_SILENT_BEATS = 10;

/** The jobs that this process added, and that wait in Redis or run in another process. */
export class AwaitedJobs {
  readonly #jobs = new Map<string, AwaitedJob & { silentBeats: number; runner?: string }>();

  add(id: string, kind: Kind): Promise<string> {
    return new Promise((resolve, reject) => {
      this.#jobs.set(id, { kind, resolve, reject, silentBeats: 0 });
    });
  }

  /** Leaves it to the caller to settle the job. */
  take(id: string): AwaitedJob | undefined {
    const job = this.#jobs.get(id);
    this.#jobs.delete(id);
    return job;
  }

  hear(report: Report): void {
    switch (report.type) {
      case 'running':
        for (const id of report.ids) {
          const job = this.#jobs.get(id);
          if (job) Object.assign(job, { silentBeats: 0, runner: report.runner });
        }
        break;
      case 'done':
        this.take(report.id)?.resolve(report.outputJson);
        break;
      case 'failed':
        this.take(report.id)?.reject(new Error(report.message));
        break;
    }
  }

  /** The sessions that have taken a job. */
  runners(): string[] {
    return [...new Set([...this.#jobs.values()].flatMap(({ runner }) => runner ?? []))];
  }

  /** Its jobs are given up at the next beat, since its last reports may still be on their way. */
  noteEnded(runner: string): void {
    for (const job of this.#jobs.values()) {
      if (job.runner === runner) job.silentBeats = MAX_SILENT_BEATS;
    }
  }

  /** Counts a beat. Rejects, and gives, the jobs of which no worker has spoken for too long. */
  dropSilent(): { id: string; kind: Kind }[] {
    const lost = [];
    for (const [id, job] of this.#jobs) {
      if (++job.silentBeats <= MAX_SILENT_BEATS) continue;
      this.take(id)?.reject(new UnavailableError('The job was lost: no worker is running it'));
      lost.push({ id, kind: job.kind });
    }
    return lost;
  }

  rejectAll(error: Error): void {
    for (const job of this.#jobs.values()) job.reject(error);
    this.#jobs.clear();
  }
}
