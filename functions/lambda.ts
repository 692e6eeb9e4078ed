import { specOf } from '../shared/definition/unwrap.js';
import { systemClock } from '../shared/runtime/services.js';
import { createHandlers, type Handlers } from './handlers.js';
import { awsServices } from './lambda/aws-services.js';
import { readEnvironment } from './lambda/settings.js';
import { PowertoolsTelemetry } from './lambda/telemetry.js';

/** The two exports of a join's Lambda bundle. */
export function lambdaHandlers(definition: unknown): Handlers {
  // Kept between invocations, because the handlers hold the warm caches.
  let container: ReturnType<typeof startContainer> | undefined;

  async function invoke<Result>(run: (handlers: Handlers) => Promise<Result>): Promise<Result> {
    container ??= startContainer(definition);
    try {
      return await run(container.handlers);
    } finally {
      container.telemetry.publish();
    }
  }

  return {
    ingest: (event) => invoke((handlers) => handlers.ingest(event)),
    watermark: (request, context) => invoke((handlers) => handlers.watermark(request, context)),
  };
}

function startContainer(definition: unknown) {
  const { deployment, stackName, watermarkFunctionName } = readEnvironment(process.env);
  const telemetry = new PowertoolsTelemetry(stackName, deployment.name, systemClock);
  const services = { ...awsServices(watermarkFunctionName), clock: systemClock, telemetry };
  return { handlers: createHandlers(specOf(definition), deployment, services), telemetry };
}
