import type { Case } from './case.js';

/** The case, made wrong in the smallest way that its kind allows. */
export function nearMiss(subject: Case): Case {
  const { join, events } = subject;
  const withEvents = (change: (event: Case['events'][number]) => object) => ({
    ...subject,
    events: events.map((event) => ({ ...event, ...change(event) })),
  });
  switch (join.kind) {
    case 'tumbling':
    case 'sliding':
      return { ...subject, join: { ...join, sizeMs: join.sizeMs + 1 } };
    case 'session':
      return { ...subject, join: { ...join, gapMs: join.gapMs + 1 } };
    case 'interval':
      return { ...subject, join: { ...join, upperMs: join.upperMs + 1 } };
    case 'dynamicSession':
      return withEvents(({ gapMs }) => ({ gapMs: Number(gapMs) + 1 }));
    case 'asOf':
      return withEvents(({ side, time }) => ({ time: side === 'right' ? time + 1 : time }));
    case 'unwindowed':
      return withEvents(({ time }) => ({ time: time + 1 }));
  }
}
