import type { KinesisStreamEvent } from 'aws-lambda';
import type { JoinSpec } from '../shared/definition/spec.js';
import { rulesOf } from '../shared/joins/rules.js';
import type { Deployment } from '../shared/runtime/deployment.js';
import type { Services } from '../shared/runtime/services.js';
import { openManifest, settingsOf } from '../shared/state/manifest.js';
import { Table } from '../shared/state/table.js';
import { ingestHandler } from './ingest/handler.js';
import { watermarkHandler } from './watermark/handler.js';
import type { Invocation, WatermarkReport, WatermarkRequest } from './watermark/request.js';

export type { Invocation, WatermarkReport, WatermarkRequest };

export interface Handlers {
  ingest(event: KinesisStreamEvent): Promise<void>;
  watermark(request: WatermarkRequest, invocation: Invocation): Promise<WatermarkReport>;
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

  return {
    ingest: (event) => open().then(() => ingest(event)),
    watermark: (request, invocation) => open().then(() => watermark(request, invocation)),
  };
}
