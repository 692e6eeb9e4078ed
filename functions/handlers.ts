import type { KinesisStreamEvent } from 'aws-lambda';
import type { JoinSpec } from '../shared/definition/spec.js';
import { rulesOf } from '../shared/joins/rules.js';
import type { Deployment } from '../shared/runtime/deployment.js';
import type { Services } from '../shared/runtime/services.js';
import { openManifest, settingsOf } from '../shared/state/manifest.js';
import { Table } from '../shared/state/table.js';
import { ingestHandler } from './ingest/handler.js';
import { isOperation, type OperationAnswers, type OperationRequest, operate } from './operations/index.js';
import { watermarkHandler } from './watermark/handler.js';
import type { Invocation, WatermarkReport, WatermarkRequest } from './watermark/request.js';

export type { Invocation, WatermarkReport, WatermarkRequest };

/** All that the watermark function can be asked. */
export type FunctionRequest = WatermarkRequest | OperationRequest;

export type AnswerTo<Request extends FunctionRequest> = Request extends OperationRequest
  ? OperationAnswers[Request['action']]
  : WatermarkReport;

export interface Handlers {
  ingest(event: KinesisStreamEvent): Promise<void>;
  watermark<Request extends FunctionRequest>(
    request: Request,
    invocation: Invocation,
  ): Promise<AnswerTo<Request>>;
}

/** The two handlers of one Lambda container. They keep caches, so a new pair is a cold start. */
export function createHandlers(spec: JoinSpec, deployment: Deployment, services: Services): Handlers {
  const table = new Table(services, deployment.tableName);
  const join = { spec, rules: rulesOf(spec.shape), deployment, services, table };
  const ingest = ingestHandler(join);
  const watermark = watermarkHandler(join);

  let isOpen = false;
  async function open(): Promise<void> {
    if (!isOpen) await openManifest(table, settingsOf(spec, deployment), services.clock.nowMs());
    isOpen = true;
  }

  function answer(request: FunctionRequest, invocation: Invocation): Promise<unknown> {
    return isOperation(request) ? operate(join, request, invocation) : watermark(request, invocation);
  }

  return {
    ingest: (event) => open().then(() => ingest(event)),
    watermark: (request, invocation) =>
      open().then(() => answer(request, invocation) as Promise<AnswerTo<typeof request>>),
  };
}
