import { setMaxListeners } from 'node:events';
import type { Socket } from 'socket.io';
import { toFailure } from '../../core/src/entries/base.js';
import {
  Channel,
  fromAnalystSchema,
  LIMITS,
  type FromAnalyst,
  type JobStatus,
  type Log,
  type Party,
  type StudyStatus,
  type ToAnalyst,
} from '../../core/src/entries/network.js';
import { deny, welcome } from './gate.js';
import type { Jobs } from './jobs.js';

export interface AnalystServices {
  jobs: Jobs;
  status(): StudyStatus;
  log: Log;
}

/** Requests that one connection may have unanswered or unread. */
const MAX_REQUESTS = 4 * LIMITS.openJobs;

/** Answers one analyst's requests until the connection closes. */
export function serveAnalyst(analyst: Party, socket: Socket, services: AnalystServices): void {
  const { jobs, log } = services;
  const closed = new AbortController();
  setMaxListeners(MAX_REQUESTS, closed.signal);
  let unanswered = 0;
  const drop = (reason: string, final = true): void => {
    log('warn', 'dropped', { analyst: analyst.name, reason });
    deny(socket, `Dropped: ${reason}.`, final);
  };

  const answer = async (request: FromAnalyst): Promise<unknown> => {
    if (request.type === 'status') return services.status();
    if (request.type === 'submit') return jobs.submit(analyst, request.signed).then(() => null);
    if (request.type === 'cancel') return jobs.cancel(request.job, analyst);
    // Progress is superseded by the next, so a slow reader just misses some.
    const watcher = (status: JobStatus): void => {
      if (channel.backlog === 0) channel.send({ type: 'progress', ref: request.ref, status });
    };
    return jobs.result(request.job, watcher, closed.signal);
  };

  const channel: Channel<FromAnalyst, ToAnalyst> = new Channel(socket, {
    schema: fromAnalystSchema,
    limits: () => ({ headerBytes: LIMITS.headerBytes / 2, bodyBytes: 0 }),
    onFault: drop,
    onMessage(request) {
      // Waits that the analyst has given up count too, and a new connection clears them.
      if (unanswered + channel.backlog >= MAX_REQUESTS) return drop('too many requests at once', false);
      const { ref } = request;
      unanswered++;
      void answer(request)
        .then(
          (value) => channel.send({ type: 'reply', ref, value }),
          (error: unknown) => channel.send({ type: 'error', ref, failure: toFailure(error) }),
        )
        .finally(() => unanswered--);
    },
  });
  socket.once('disconnect', () => closed.abort());
  welcome(socket);
}
